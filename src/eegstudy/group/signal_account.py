"""The study's account of what was taken out of the signal: line noise, bursts and components."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from eegstudy.cleaning.trials.account import Table
from eegstudy.errors import listing
from eegstudy.notes import describe, warn
from eegstudy.storage.store import Store

RECORDING_COLUMNS = (
    "subject file duration share_repaired share_marked line_peak_before line_peak_after line_components excluded"
).split()
COMPONENT_COLUMNS = "subject session component label probability pvaf variance reason excluded".split()
LINE_LEFT = 6  # dB


def recording_account(epochs: Mapping[str, Store]) -> Table:
    """A row for each recording that a step cleaned as a whole. `epochs` has each subject's trials."""
    rows = [
        row | {"subject": subject, "excluded": store.exclusion}
        for subject, store in epochs.items()
        for row in store.attrs.get("continuous_cleaning", [])
    ]

    def by_subject(column: str) -> dict[str, float]:
        """Over a subject's recordings, by their lengths."""
        pairs: dict[str, list[tuple[float, float]]] = {}
        for row in (row for row in rows if column in row and not row["excluded"]):
            pairs.setdefault(str(row["subject"]), []).append((float(row[column]), float(row["duration"])))
        return {
            subject: float(np.average(np.array(own)[:, 0], weights=np.array(own)[:, 1]))
            for subject, own in pairs.items()
        }

    for verb in ("repaired", "marked"):
        if shares := [100 * share for share in by_subject(f"share_{verb}").values()]:
            describe(f"ASR {verb} {_spread(shares, '%')} of a participant's time.")
    if after := by_subject("line_peak_after"):
        before = _spread(list(by_subject("line_peak_before").values()), " dB")
        describe(f"The line peak was {before} before its removal, and {_spread(list(after.values()), ' dB')} after.")
        if left := [subject for subject, peak in after.items() if peak > LINE_LEFT]:
            warn(f"A line peak of over {LINE_LEFT} dB is left in {listing(left)}. Raise preprocess.zapline.n_remove.")
    return RECORDING_COLUMNS, rows


def component_account(epochs: Mapping[str, Store], icas: Mapping[str, Store]) -> Table:
    """A row for each removed component. `icas` has the subjects whose trials could lose any."""
    rows = []
    for subject, ica in icas.items():
        attrs, names = epochs[subject].attrs, ica.read("component").tolist()
        known = {name: ica.read(name).tolist() for name in ("session", "label", "pvaf", "variance")}
        known["probability"] = ica.read("probability").max(axis=1).tolist()
        rows += [
            {column: values[names.index(name)] for column, values in known.items()}
            | {"subject": subject, "component": name, "reason": reason, "excluded": attrs.get("excluded", "")}
            for name, reason in attrs.get("removed_components", {}).items()
        ]
    if icas and (analysed := [subject for subject, store in epochs.items() if "excluded" not in store.attrs]):
        counts = Counter(row["subject"] for row in rows)
        labels = Counter(row["label"] or "unlabelled" for row in rows if not row["excluded"])
        kinds = f" (in all: {listing(f'{n} {label}' for label, n in labels.most_common())})" if labels else ""
        number = _spread([counts[subject] for subject in analysed])
        describe(f"The number of components removed from a participant was {number}{kinds}.")
    return COMPONENT_COLUMNS, rows


def _spread(values: list[float], unit: str = "") -> str:
    mean, low, high = (f"{round(value, 1) + 0:g}" for value in (float(np.mean(values)), min(values), max(values)))
    return f"{mean}{unit}" + (f" (mean; range {low} to {high})" if low != high else "")
