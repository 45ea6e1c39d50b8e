"""ERPLAB's averages. Each bin is one, named by its description."""

from collections import Counter

import numpy as np

from eegstudy.config.names import as_text
from eegstudy.errors import StudyError
from eegstudy.formats.limits import MAX_CHANNELS, MAX_TRIALS, counted, sampling_rate
from eegstudy.formats.matlab import MatValue, Struct, first_struct, is_numbers, scalar
from eegstudy.formats.readers.eeglab import channels_of
from eegstudy.formats.recording import Recording, StoredTrial
from eegstudy.formats.signals import from_array

UNUSED = ("EVENTLIST", "dataquality", "binerror")


def from_erpset(erp: Struct) -> Recording:
    if (kind := as_text(scalar(erp.get("datatype")))).upper() not in ("", "ERP"):
        raise StudyError(f"it holds ERPLAB's {kind} data, not ERPs in µV. List the ERPset that it was made from.")
    sfreq = scalar(erp.get("srate"))
    if not (is_numbers(erp.get("bindata")) and is_numbers(erp.get("times")) and isinstance(sfreq, float)):
        raise StudyError("it is no whole ERPset: it lacks bindata, times or srate. Save it again with ERPLAB.")
    data, times = np.atleast_3d(np.asarray(erp["bindata"])), np.asarray(erp["times"], float).ravel() / 1000
    n_channels, n_bins = counted(len(data), "channels", MAX_CHANNELS), counted(data.shape[2], "bins", MAX_TRIALS)
    span = (times[-1] - times[0]) * sampling_rate(sfreq)
    if data.ndim > 3 or data.shape[1] != len(times) or not abs(span - (len(times) - 1)) < 0.5:
        raise StudyError(f"its times do not fit its data at {sfreq:g} Hz. Save it again with ERPLAB.")
    accepted = first_struct(erp.get("ntrials")).get("accepted")
    counts = np.asarray(accepted, float).ravel().tolist() if is_numbers(accepted) else []
    bins = [
        StoredTrial(
            name,
            {"bin": float(i + 1)},
            int(counts[i]) if i < len(counts) and 1 <= counts[i] < 1e9 else None,
            flaw="" if np.nan_to_num(data[..., i]).any() else "the bin is empty",
        )
        for i, name in enumerate(_bin_names(erp.get("bindescr"), n_bins))
    ]
    return Recording(
        "averaged",
        channels_of(erp, n_channels),
        sfreq,
        len(times),
        from_array(data),
        [],
        n_trials=n_bins,
        first_time=float(times[0]),
        format="ERPLAB",
        stored_trials=bins,
    )


def _bin_names(descriptions: MatValue, n_bins: int) -> list[str]:
    """Bins that share a description, or have none, are told apart by their numbers."""
    texts = [as_text(scalar(each)) for each in (descriptions if isinstance(descriptions, list) else [descriptions])]
    texts = [*texts, *[""] * n_bins][:n_bins]
    uses = Counter(texts)
    return [text if text and uses[text] == 1 else f"{text} bin {i}".strip() for i, text in enumerate(texts, 1)]
