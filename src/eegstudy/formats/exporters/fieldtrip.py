"""FieldTrip's raw and timelock structures, each as the variable `data` of a MAT file."""

from pathlib import Path

import numpy as np

from eegstudy.formats.exporters.matlab import Fields, cell, struct, write_mat
from eegstudy.formats.exporters.sweeps import Sweeps


def write_fieldtrip(sweeps: Sweeps, stem: Path) -> None:
    channels = sweeps.channels
    data: Fields = {"label": cell(channels.names).T, "fsample": sweeps.sfreq}
    data |= _timelock(sweeps) if sweeps.n_averaged else _raw(sweeps)
    electrodes = channels.take(
        [i for i, kind in enumerate(channels.types) if kind == "eeg" and np.isfinite(channels.positions[i]).all()]
    )
    if electrodes.names:
        places = dict.fromkeys(["elecpos", "chanpos"], electrodes.positions)
        data["elec"] = struct([{"label": cell(electrodes.names).T, "unit": "m", "coordsys": "ras", **places}])
    kinds: Fields = {
        "chantype": cell(channels.types).T,
        "chanunit": cell([sweeps.units.replace("µ", "u")] * len(channels.names)).T,
    }
    header = struct([kinds | {"label": data["label"], "Fs": sweeps.sfreq, "nChans": len(channels.names)}])
    if sweeps.n_averaged:  # FieldTrip complains of a header or a rate in a timelock structure
        data = {name: value for name, value in data.items() if name != "fsample"} | {"cfg": struct([kinds])}
    write_mat(Path(f"{stem}.mat"), "data", data if sweeps.n_averaged else data | {"hdr": header})


def _raw(sweeps: Sweeps) -> Fields:
    codes = sweeps.codes()
    numeric = {name: values for name, values in sweeps.variables.items() if not isinstance(values[0], str)}
    return {
        "trial": cell([trial.astype(np.float64) for trial in sweeps.signal]),
        "time": cell([sweeps.times[None]] * len(sweeps.names)),
        "trialinfo": np.array([[codes[name] for name in sweeps.names], *numeric.values()], dtype=float).T,
        "cfg": struct([{"trialinfo_columns": cell(["code", *numeric]), "code_names": cell(list(codes))}]),
    }


def _timelock(sweeps: Sweeps) -> Fields:
    (average,), (count,) = sweeps.signal, sweeps.n_averaged or []
    data: Fields = {
        "avg": average,
        "time": sweeps.times[None],
        "dof": np.full(average.shape, float(count)),
        "dimord": "chan_time",
    }
    return data if sweeps.deviation is None else data | {"var": sweeps.deviation[0] ** 2}
