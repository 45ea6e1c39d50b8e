"""Each convention for electrode positions, turned into ours: x right, y front, z up, in metres."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from eegstudy.config.names import channel_key
from eegstudy.formats.labels import bare_label, channel_set
from eegstudy.formats.recording import ChannelSet
from eegstudy.geometry import Points, fit_origin

HEAD_RADIUS = 0.095
FIDUCIALS = {
    **dict.fromkeys(["nz", "fidnz", "nas", "nasion"], "nasion"),
    **dict.fromkeys(["lpa", "fidt9", "left", "leftear", "left periauricular point"], "left"),
    **dict.fromkeys(["rpa", "fidt10", "right", "rightear", "right periauricular point"], "right"),
}
NOSE_TURNS = {"+X": 0, "+Y": 1, "-X": 2, "-Y": 3}  # quarter turns to the left of EEGLAB's usual frame
_ROWS = {"fp": 3, "af": 2.5, "f": 2, "fc": 1, "ft": 1, "c": 0, "cp": -1, "tp": -1, "p": -2, "po": -2.5, "o": -3}


def from_besa_angles(theta: ArrayLike, phi: ArrayLike) -> Points:
    """Degrees down from the vertex (negative on the left), and from the right ear towards the nose."""
    down, around = np.radians(theta), np.radians(phi)
    return np.column_stack([np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)])


def from_polar(theta: ArrayLike, radius: ArrayLike) -> Points:
    """EEGLAB's flat view: degrees from the nose towards the right ear, and 0.5 at the equator."""
    return from_besa_angles(np.asarray(radius) * 180, 90 - np.asarray(theta))


def from_spherical(azimuth: ArrayLike, elevation: ArrayLike) -> Points:
    """MATLAB's degrees: from the nose towards the left ear, and up from the equator."""
    return from_besa_angles(90 - np.asarray(elevation), 90 + np.asarray(azimuth))


def from_nose_first(xyz: Points) -> Points:
    """From x front, y left, as EEGLAB and CTF have it."""
    return np.asarray(xyz[:, [1, 0, 2]] * [-1, 1, 1])


def from_eeglab(rows: Sequence[Mapping[str, object]], nose: str = "+X", angles_first: bool = False) -> Points:
    """EEGLAB's channel locations, from whichever of their three kinds of coordinates each channel has."""

    def columns(*names: str) -> Points:
        cells = [[value if isinstance(value := row.get(name), float) else np.nan for name in names] for row in rows]
        return np.array(cells, float).reshape(-1, len(names))

    azimuth, elevation, radius = columns("sph_theta", "sph_phi", "sph_radius").T
    cartesian = from_nose_first(columns("X", "Y", "Z"))
    spherical = from_spherical(azimuth, elevation) * np.where(radius > 0, radius, 1)[:, None]
    polar = from_polar(*columns("theta", "radius").T)
    # Converters fill an unplaced channel with zeros, which as angles would be the nose or the vertex.
    no_angles = (azimuth == 0) & (elevation == 0) & (radius == 0)
    is_blank, at_vertex = no_angles | (cartesian == 0).all(axis=1), columns("radius")[:, 0] == 0
    spherical[no_angles] = np.nan
    if at_vertex.all() or not is_blank.all():
        polar[is_blank & at_vertex] = np.nan
    kinds = [spherical, cartesian] if angles_first else [cartesian, spherical]
    positions = np.full((len(rows), 3), np.nan)
    for kind in [*kinds, polar]:
        positions = np.where(np.isnan(positions), _scaled(kind, None), positions)
    for _ in range(NOSE_TURNS.get(nose.upper(), 0)):
        positions = positions[:, [1, 0, 2]] * [1, -1, 1]
    return positions


def in_metres(positions: Points) -> Points:
    """Take the unit (m, cm, mm) that makes a head of these positions, or else scale them to one. 0, 0, 0 is unknown."""
    return _scaled(positions, (1.0, 0.01, 0.001))


def _scaled(positions: Points, units: tuple[float, ...] | None) -> Points:
    with np.errstate(all="ignore"):
        radii = np.linalg.norm(positions, axis=1)
    known = np.isfinite(radii) & (radii > 1e-12)
    if not known.any():
        return np.full_like(positions, np.nan)
    radius = np.median(radii[known])
    factor = next((unit for unit in units or () if 0.04 < radius * unit < 0.2), HEAD_RADIUS / radius)
    return np.where(known[:, None], positions, np.nan) * factor


def _landmarks(names: Sequence[str], points: Points) -> dict[str, Points]:
    kinds = [FIDUCIALS.get(channel_key(name)) for name in names]
    return {kind: point for kind, point in zip(kinds, points, strict=True) if kind and np.isfinite(point).all()}


def head_axes(names: Sequence[str], points: Points) -> Points | None:
    """The directions right, front and up as rows, if the nasion and both ears are among the points."""
    if len(marks := _landmarks(names, points)) < 3:
        return None
    across = marks["right"] - marks["left"]
    up = np.cross(across, marks["nasion"] - marks["left"])
    if not np.linalg.norm(up) > 1e-6:
        return None
    return np.array([axis / np.linalg.norm(axis) for axis in (across, np.cross(up, across), up)])


def electrodes(names: Sequence[str], positions: Points, centred: bool = False) -> ChannelSet:
    """The electrodes among some points, turned by the fiducials if those show other axes than ours."""
    positions = in_metres(positions)
    kinds = [FIDUCIALS.get(channel_key(name)) for name in names]
    marks = _landmarks(names, positions)
    if (axes := head_axes(names, positions)) is not None and axes.diagonal().min() < np.cos(np.radians(15)):
        positions = positions @ axes.T
    # Nz alone is an electrode of the 10-10 system.
    rows = [i for i, kind in enumerate(kinds) if not (kind and (len(marks) > 1 or channel_key(names[i]) != "nz"))]
    positions = in_metres(positions[rows]) if centred else positions[rows]
    centre = np.zeros(3) if centred else fit_origin(positions)
    if np.linalg.norm(centre) > 0.1 or not 0.04 < _radius(positions - centre) < 0.2:  # a digitiser's own origin
        positions, centre = in_metres(positions - centre), np.zeros(3)
    origin = np.zeros(3) if np.linalg.norm(centre) < 0.015 else None
    return channel_set([names[i] for i in rows], positions=positions, origin=origin)


def _radius(positions: Points) -> float:
    known = positions[np.isfinite(positions).all(axis=1)]
    return float(np.median(np.linalg.norm(known, axis=1))) if len(known) else HEAD_RADIUS


def telling_labels(channels: ChannelSet) -> list[tuple[float, int, Points]]:
    """The row, side and position of each label of the 10-20 system; none if they are too few to show the axes."""
    found = [
        (_ROWS[match[1]], 0 if match[2] == "z" else -1 if int(match[2]) % 2 else 1, position)
        for name, position in zip(channels.names, channels.positions, strict=True)
        if (match := re.fullmatch(r"(fp|af|f[ct]?|cp?|tp|po?|o)(z|[0-9]{1,2})", channel_key(bare_label(name))))
        and np.isfinite(position).all()
    ]
    # Other systems number their electrodes C1, C2, ... or F1, F2, ... as well.
    return found if any(side == 0 for _, side, _ in found) and len(found) >= max(6, len(channels.names) / 2) else []


def misplaced(channels: ChannelSet) -> str:
    """How the positions contradict labels of the 10-20 system, if they plainly do."""
    if not (found := telling_labels(channels)):
        return ""
    rows, sides, points = (np.array(column) for column in zip(*found, strict=True))
    for axis, expected, words in ((1, rows, "the nose does not point forward"), (0, sides, "left and right are wrong")):
        if expected.std() > 0.5 and ((expected - expected.mean()) @ points)[axis] < 0.5 * np.linalg.norm(
            (expected - expected.mean()) @ points
        ):
            return words
    return ""
