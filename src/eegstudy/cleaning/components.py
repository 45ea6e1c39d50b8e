"""One session's components, as ica.zarr holds them, and what they do to a signal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Reals
from eegstudy.config.names import channel_key
from eegstudy.storage.store import Store


@dataclass(frozen=True)
class Decomposition:
    session: str
    alone: bool  # the subject's only one
    names: list[str]
    channels: list[str]
    mixing: NDArray[np.float64]  # (channel, component)
    unmixing: NDArray[np.float64]  # (component, channel)

    def rows(self, channel_names: Sequence[str]) -> list[int]:
        """Where this decomposition's channels lie among others."""
        row = {channel_key(name): i for i, name in enumerate(channel_names)}
        return [row[channel_key(name)] for name in self.channels]

    def activations(self, signal: Reals, channel_names: Sequence[str]) -> NDArray[np.float64]:
        """(..., channel, time) -> (..., component, time)."""
        return np.asarray(self.unmixing @ signal[..., self.rows(channel_names), :])

    def without(self, signal: Reals, channel_names: Sequence[str], components: Sequence[int]) -> Reals:
        """Subtract some components' projections. What the decomposition does not span stays as it is."""
        rows, chosen, cleaned = self.rows(channel_names), list(components), signal.copy()
        cleaned[..., rows, :] -= self.mixing[:, chosen] @ (self.unmixing[chosen] @ signal[..., rows, :])
        return cleaned

    def own_trials(self, rows: Sequence[Mapping[str, object]]) -> NDArray[np.bool_]:
        """Which rows of trials.tsv are of this session."""
        return np.array([self.alone or row["session"] == self.session for row in rows], bool)


def read_decompositions(ica: Store) -> list[Decomposition]:
    sessions, names, channels = ica.read("session"), ica.read("component"), ica.read("channel")
    mixing, unmixing = ica.read("mixing"), ica.read("unmixing")
    decompositions = []
    for session in dict.fromkeys(sessions.tolist()):
        own = sessions == session
        used = np.isfinite(mixing[:, own]).all(axis=1)
        decompositions.append(
            Decomposition(
                session,
                bool(own.all()),
                names[own].tolist(),
                channels[used].tolist(),
                mixing[used][:, own],
                unmixing[own][:, used],
            )
        )
    return decompositions
