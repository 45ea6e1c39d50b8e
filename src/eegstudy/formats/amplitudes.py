"""Whether a recording's amplitudes could be EEG in µV."""

import numpy as np

from eegstudy.errors import listing
from eegstudy.formats.recording import Recording

PLAUSIBLE = {"continuous": (0.2, 2000.0), "epoched": (0.2, 2000.0), "averaged": (0.02, 300.0)}  # standard deviation
APART = 200  # times the other channels' amplitude
PROBES, PROBE_SECONDS = 5, 1.0


def amplitude_doubts(recording: Recording) -> list[str]:
    """From a few short pieces. Offsets and single artifacts do not count, nor do flat channels."""
    rows = [row for row, kind in enumerate(recording.channels.types) if kind == "eeg"]
    stretches = recording.stretches()
    if not (rows and stretches):
        return []
    spreads = []
    for share in np.linspace(0.1, 0.9, PROBES):
        start, stop = stretches[int(share * len(stretches))]
        length = min(stop - start, max(50, min(5000, int(PROBE_SECONDS * recording.sfreq))))
        first = start + int(share * (stop - start - length))
        with np.errstate(all="ignore"):
            piece = recording.read(rows, first, first + length)
            spreads.append(np.nan_to_num(np.where(np.ptp(piece, axis=1) > 0, piece.std(axis=1), 0), posinf=0))
    spread = np.median(spreads, axis=0)
    if not (spread > 0).any():
        return []
    usual, (low, high) = np.median(spread[spread > 0]), PLAUSIBLE[recording.kind]
    if not low <= usual <= high:
        return [
            f"its amplitudes are implausible for EEG: a channel typically varies by {usual:.2g} µV. "
            "If the file's unit is wrong, set channels.unit (V, mV, uV or nV)"
        ]
    odd = (spread > 0) & ((spread < min(low, usual / APART)) | (spread > max(high, usual * APART)))
    names = [f"{recording.channels.names[rows[i]]} ({spread[i]:.2g} µV)" for i in np.flatnonzero(odd)]
    advice = "If their unit is wrong, set it under channels.unit"
    return (
        [f"the amplitudes of {listing(names)} are implausible beside the others' {usual:.2g} µV. {advice}"]
        if names
        else []
    )
