"""EMEGS's SCADS averages and sensor files."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegstudy.errors import listing
from eegstudy.formats.exporters.sweeps import Sweeps
from eegstudy.notes import warn

VERSION = 8
MODALITIES = {"eeg": 1, "mag": 2, "grad": 2}


def write_scads(sweeps: Sweeps, stem: Path) -> None:
    """One average. The format has no names, so the sensors' order is that of the .ecfg file beside it."""
    channels = sweeps.channels
    rows = [i for i, kind in enumerate(channels.types) if kind in MODALITIES] or list(range(len(channels.names)))
    if others := [name for i, name in enumerate(channels.names) if i not in rows]:
        warn(f"SCADS files hold the sensors over the head only; left out: {listing(others)}.")
    (count,) = sweeps.n_averaged or []
    absent = np.zeros((0, 0))
    has_deviation = sweeps.deviation is not None and np.isfinite(sweeps.deviation).all()
    matrices = [
        sweeps.signal[0, rows],
        np.full((len(rows), 1), count),
        sweeps.deviation[0, rows] if has_deviation and sweeps.deviation is not None else absent,
        np.array([[sweeps.sfreq]]),
        absent,
        absent,
    ]
    with open(f"{stem}.at1", "wb") as stream:
        stream.write(b"Version" + VERSION.to_bytes(2, "big"))
        stream.write(_floats([MODALITIES.get(channels.types[rows[0]], 1), 0, sweeps.zero + 1, 0]))
        for matrix in matrices:
            stream.write(_floats(matrix.shape) + _floats(matrix.T))
        stream.write(_floats([0]))
    positions, names = channels.positions[rows] - sweeps.head_origin(), [channels.names[i] for i in rows]
    if np.isfinite(positions).all():
        Path(f"{stem}.ecfg").write_bytes(_sensors(positions, names))
    else:
        warn(f"Not every sensor has a position, so no .ecfg is written. Their order is: {listing(names, len(names))}.")


def _sensors(positions: NDArray[np.float64], names: list[str]) -> bytes:
    radii = np.linalg.norm(positions, axis=1)
    angles = [np.arccos(positions[:, 2] / radii), np.arctan2(positions[:, 1], positions[:, 0]) % (2 * np.pi)]
    width = max(6, *map(len, names))
    letters = np.array([list(name.ljust(width).encode("latin-1", "replace")) for name in names], np.uint8)
    return len(names).to_bytes(2, "big") + _floats([np.median(radii)]) + _floats(angles) + letters.T.tobytes()


def _floats(values: ArrayLike) -> bytes:
    return np.asarray(values, ">f4").tobytes()
