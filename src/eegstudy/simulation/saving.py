"""Save a simulated recording: as it is, cut into trials, or averaged."""

import json
from pathlib import Path

import mne
import numpy as np

from eegstudy.axes import nearest_sample
from eegstudy.errors import StudyError
from eegstudy.formats.exporters.sweeps import Sweeps
from eegstudy.simulation.recording import Simulated


def save_truth(simulated: Simulated, path: Path) -> None:
    path.write_text(json.dumps(simulated.truth, sort_keys=True), encoding="utf-8")


def save_continuous(simulated: Simulated, path: Path) -> None:
    """In the format that the ending names: .fif, .edf, .set or .vhdr."""
    from eegstudy.formats.exporters.fif import mne_info

    if path.suffix == ".vhdr":
        from eegstudy.formats.exporters.brainvision import write_continuous

        markers = [("Stimulus", name, sample) for sample, name in simulated.events]
        write_continuous(simulated.signal, simulated.channels.names, simulated.sfreq, markers, path.with_suffix(""))
        return
    if path.suffix == ".edf" and simulated.sfreq % 1:
        raise StudyError("simulation.sfreq: EDF needs a whole number of Hz. Round it, or use another format.")
    info = mne_info(simulated.channels, simulated.sfreq)
    raw = mne.io.RawArray(simulated.signal * np.float64(1e-6), info, verbose="ERROR")
    samples, names = zip(*simulated.events, strict=True)
    raw.set_annotations(mne.Annotations(np.array(samples) / simulated.sfreq, 0, names))
    (raw.save if path.suffix == ".fif" else raw.export)(path, verbose="ERROR")


def cut(simulated: Simulated, window: tuple[float, float]) -> Sweeps:
    start, stop = (nearest_sample(limit * simulated.sfreq) for limit in window)
    samples, names = zip(*simulated.events, strict=True)
    if start >= stop or samples[0] + start < 0 or samples[-1] + stop > simulated.signal.shape[1]:
        raise StudyError("--window must end after it starts, and lie within an interval of the event. Change it.")
    signal = np.array([simulated.signal[:, sample + start : sample + stop] for sample in samples])
    return Sweeps(signal, simulated.channels, simulated.sfreq, np.arange(start, stop) / simulated.sfreq, list(names))


def averaged(trials: Sweeps) -> Sweeps:
    names = list(trials.codes())
    members = [trials.signal[np.array(trials.names) == name] for name in names]
    signal = np.array([each.mean(axis=0, dtype=np.float64) for each in members])
    return Sweeps(signal, trials.channels, trials.sfreq, trials.times, names, n_averaged=list(map(len, members)))
