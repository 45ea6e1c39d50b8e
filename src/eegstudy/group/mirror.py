"""A region's mirror image in the other hemisphere."""

import re

import numpy as np
from numpy.typing import NDArray

from eegstudy.config.names import channel_key
from eegstudy.errors import StudyError, listing
from eegstudy.notes import describe
from eegstudy.storage.dataset import Array

_TEN_FIVE = re.compile(
    r"(fp|afp?|aff|f|ff[ct]|f[ct]|fcc|ftt|[ct]|ccp|ttp|[ct]p|[ct]pp|p|ppo|poo?|oi?|[iam])(\d\d?)(h?)"
)
TOLERANCE = 0.2  # how far a channel may lie from the exact mirror image, in head radii


def left_and_right(coords: dict[str, Array], region: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """By position; without positions, by 10-20 name."""
    names = coords["channel"].values
    positions = coords["channel_position"].values if "channel_position" in coords else np.full((len(names), 3), np.nan)
    if np.isfinite(positions[region]).all():
        origin = np.nan_to_num(coords["origin"].values) if "origin" in coords else 0
        twins = np.array([_by_position(names, positions - origin, channel) for channel in region])
        is_left = positions[region, 0] < positions[twins, 0]
    else:
        twins, is_left = np.array([_by_name(names, channel) for channel in region]).T
    if is_left.any() != is_left.all():
        raise StudyError(f"mirror: {listing(names[region])} lie on both sides of the head. List those of one side.")
    sides = [region, twins] if is_left.all() else [twins, region]
    describe(f"The left region {listing(names[sides[0]])} was mirrored by the right one {listing(names[sides[1]])}.")
    return sides


def _by_position(names: NDArray[np.str_], positions: NDArray[np.float64], channel: int) -> int:
    def distances(of: int) -> NDArray[np.float64]:
        return np.asarray(np.nan_to_num(np.linalg.norm(positions - positions[of] * [-1, 1, 1], axis=1), nan=np.inf))

    twin = int(distances(channel).argmin())
    is_near = distances(channel)[twin] < TOLERANCE * np.nanmedian(np.linalg.norm(positions, axis=1))
    if twin == channel or not is_near or distances(twin).argmin() != channel:
        raise _no_twin(names[channel])
    return twin


def _by_name(names: NDArray[np.str_], channel: int) -> tuple[int, bool]:
    keys = [channel_key(name) for name in names]
    if match := _TEN_FIVE.fullmatch(keys[channel]):
        is_left = int(match[2]) % 2 == 1
        if (twin := f"{match[1]}{int(match[2]) + (1 if is_left else -1)}{match[3]}") in keys:
            return keys.index(twin), is_left
    raise _no_twin(names[channel])


def _no_twin(name: str) -> StudyError:
    return StudyError(
        f"mirror: {name} lies on the midline, or has no counterpart on the other side. Leave it out, or name both "
        "regions, as in channels: {left: [P7], right: [P8]}."
    )
