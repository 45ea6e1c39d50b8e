"""Compare statistical control with autoreject on artifacts planted in the motor study.

    pip install --no-deps --target /some/folder autoreject h5io
    PYTHONPATH=/some/folder python benchmarks/artifact_control.py [SUBJECT ...]

Prints a table. An error is the RMS difference from the ERP of the recording without the planted artifacts, as a share
of the error without cleaning: `error` against all its trials, `error_same` against those that were kept,
`error_planted` against that recording cleaned by the same method, in the trials that both keep. Times are
processor seconds; ours include writing and reading the files, autoreject's start from trials in memory.
"""

import argparse
import logging
import sys
import tempfile
import time
from pathlib import Path

import mne
import numpy as np

sys.path[0] = str(Path(__file__).resolve().parents[1] / "tests")

from cleaning.planted import KINDS, Planted, erp_error, motor_runs, motor_trials, plant  # noqa: E402


def statistical(folder, planted):
    start = time.process_time()
    trials = motor_trials(folder, planted.dirty, artifacts={"method": "statistical"})
    return trials.signal, [row["trial"] for row in trials.kept_rows()], time.process_time() - start


def autoreject(folder, planted):
    """With its defaults, on the recording reference; then the average reference."""
    from autoreject import AutoReject

    trials = motor_trials(folder, planted.dirty, preprocess={})
    info = mne.create_info(trials.channels.names, trials.sfreq, "eeg")
    positions = dict(zip(trials.channels.names, trials.channels.positions, strict=True))
    info.set_montage(mne.channels.make_dig_montage(positions, coord_frame="head"))
    epochs = mne.EpochsArray(trials.signal * 1e-6, info, tmin=trials.times[0])
    start = time.process_time()
    cleaned = AutoReject(random_state=0, verbose=False).fit_transform(epochs)
    signal = cleaned.get_data() * 1e6
    return signal - signal.mean(axis=1, keepdims=True), (cleaned.selection + 1).tolist(), time.process_time() - start


def ideal(folder, planted):
    """The unspoilt trials but for the ruined ones: what their loss alone costs."""
    signal = motor_trials(folder, planted.clean).signal
    kept = [number for number in range(1, len(signal) + 1) if number not in planted.ruined]
    return signal[np.array(kept) - 1], kept, 0


def main():
    methods = {"statistical": statistical, "autoreject": autoreject, "ideal": ideal}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("subjects", nargs="*", default=[f"S{number:03d}" for number in range(1, 13)])
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--methods", nargs="+", choices=methods, default=list(methods))
    arguments = parser.parse_args()
    logging.getLogger("eegstudy").setLevel(logging.ERROR)
    mne.set_log_level("ERROR")
    print("subject kind method ruined_kept rest_kept error error_same error_planted seconds".replace(" ", "\t"))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for subject in arguments.subjects:
            clean = motor_runs(subject)
            truth = motor_trials(folder, clean).signal
            unspoilt = Planted(clean, clean, "", {}, set())
            cleaned = {method: methods[method](folder, unspoilt) for method in arguments.methods}
            for kind in arguments.kinds:
                planted = plant(clean, kind, seed=int(subject[1:]))
                uncleaned = erp_error(motor_trials(folder, planted.dirty).signal, truth)
                for method in arguments.methods:
                    signal, kept, seconds = methods[method](folder, planted)
                    rest = len(set(kept) - planted.ruined) / (len(truth) - len(planted.ruined))
                    errors = [erp_error(signal, each) / uncleaned for each in (truth, truth[np.array(kept) - 1])]
                    other, others_kept, _ = cleaned[method]
                    errors.append(
                        erp_error(signal[np.isin(kept, others_kept)], other[np.isin(others_kept, kept)]) / uncleaned
                    )
                    figures = [f"{value:.2f}" for value in (rest, *errors, seconds)]
                    print(subject, kind, method, len(planted.ruined & set(kept)), *figures, sep="\t", flush=True)


if __name__ == "__main__":
    main()
