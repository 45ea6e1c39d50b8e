"""Whether a recording's amplitudes could be EEG in µV."""

import numpy as np

from eegstudy.arrays import Floats
from eegstudy.errors import listing
from eegstudy.formats.recording import Recording

PLAUSIBLE = {"continuous": (0.2, 2000.0), "epoched": (0.2, 2000.0), "averaged": (0.02, 300.0)}  # standard deviation
PLAUSIBLE_MEG = (0.1, 1e5)
LEAST_OF_BODY = 0.002  # µV, of the eyes, the heart or a muscle
APART = 200  # times the other channels' amplitude
PROBES, PROBE_SECONDS = 5, 1.0


def amplitude_doubts(recording: Recording) -> list[str]:
    """From a few short pieces. Offsets and single artifacts do not count, nor do flat channels."""
    names, types = np.array(recording.channels.names), np.array(recording.channels.types)
    if not (types.size and recording.stretches()):
        return []
    spread = _spread(recording)
    doubts = _eeg_doubts(names[types == "eeg"].tolist(), spread[types == "eeg"], PLAUSIBLE[recording.kind])
    if (tiny := np.isin(types, ["eog", "ecg", "emg"]) & (spread > 0) & (spread < LEAST_OF_BODY)).any() and not doubts:
        doubts.append(
            f"{listing(names[tiny])} vary by only {spread[tiny].max():.2g} µV. If they are stored in volts, set that "
            "under channels.unit"
        )
    meg = spread[np.isin(types, ["mag", "grad"]) & (spread > 0)]
    if meg.size and not PLAUSIBLE_MEG[0] < np.median(meg) < PLAUSIBLE_MEG[1]:
        doubts.append(
            f"its amplitudes are implausible for MEG: a sensor typically varies by {np.median(meg):.2g} fT or fT/cm. "
            "Check the unit that the file states"
        )
    return doubts


def _spread(recording: Recording) -> Floats:
    stretches, spreads = recording.stretches(), []
    for share in np.linspace(0.1, 0.9, PROBES):
        start, stop = stretches[int(share * len(stretches))]
        length = min(stop - start, max(50, min(5000, int(PROBE_SECONDS * recording.sfreq))))
        first = start + int(share * (stop - start - length))
        with np.errstate(all="ignore"):
            piece = recording.read(range(len(recording.channels.names)), first, first + length)
            spreads.append(np.nan_to_num(np.where(np.ptp(piece, axis=1) > 0, piece.std(axis=1), 0), posinf=0))
    return np.asarray(np.median(spreads, axis=0))


def _eeg_doubts(channels: list[str], spread: Floats, plausible: tuple[float, float]) -> list[str]:
    if not (spread > 0).any():
        return []
    usual, (low, high) = np.median(spread[spread > 0]), plausible
    if not low <= usual <= high:
        return [
            f"its amplitudes are implausible for EEG: a channel typically varies by {usual:.2g} µV. "
            "If the file's unit is wrong, set channels.unit (V, mV, uV or nV)"
        ]
    odd = (spread > 0) & ((spread < min(low, usual / APART)) | (spread > max(high, usual * APART)))
    names = [f"{channels[i]} ({spread[i]:.2g} µV)" for i in np.flatnonzero(odd)]
    advice = "If their unit is wrong, set it under channels.unit"
    return (
        [f"the amplitudes of {listing(names)} are implausible beside the others' {usual:.2g} µV. {advice}"]
        if names
        else []
    )
