"""What was chosen for a subject's trials, channels and components: automatically in the last run, and by a person."""

from pathlib import Path
from typing import Any

from eegstudy.cleaning.trial_set import TrialSet
from eegstudy.spaces.removal import reasons_to_remove
from eegstudy.storage.store import Store
from eegstudy.storage.tsv import read_rows
from eegstudy.study.decisions import split_item, trial_item
from eegstudy.study.names import channel_key, folder_name
from eegstudy.study.steps.spaces import removal_settings
from eegstudy.study.study import Study

Verdict = dict[str, Any]


def result_path(subject: str, name: str) -> Path:
    return Path("results/subjects", folder_name(subject), name)


def _last_run(subject: str, name: str) -> list[dict[str, str]]:
    path = result_path(subject, name)
    return read_rows(path) if path.exists() else []


def _automatic(reason: str) -> str:
    return "" if reason.startswith("decision") else reason


def verdict(name: str, item: str, automatic: str, decision: dict[str, Any] | None) -> Verdict:
    """`automatic` is the reason for which the workflow drops it by itself, if it does."""
    dropped = decision["action"] == "drop" if decision else bool(automatic)
    item = decision["item"] if decision else item
    return {"name": name, "item": item, "automatic": automatic, "decision": decision, "dropped": dropped}


def trial_verdicts(study: Study, subject: str, trials: TrialSet) -> list[Verdict]:
    reasons = {trial_item(row["file"], float(row["onset"])): row["reason"] for row in _last_run(subject, "trials.tsv")}
    mended: dict[str, list[str]] = {}
    for repair in _last_run(subject, "interpolations.tsv"):
        if repair["extent"] == "trial":
            mended.setdefault(trial_item(repair["file"], float(repair["onset"])), []).append(repair["channel"])
    decided = [(*split_item(own["item"]), own) for own in study.decisions_of(subject, "trial")]
    verdicts = []
    for row in trials.kept_rows():
        item, onset = trial_item(row["file"], row["onset"]), row["onset"]
        near = (
            own for file, times, own in decided if file == row["file"] and abs(times[0] - onset) <= 0.5 / trials.sfreq
        )
        about = {
            "event": str(row.get("condition") or row["event"]),
            "file": row["file"],
            "onset": onset,
            "mended": mended.get(item, []),
        }
        automatic = _automatic(reasons.get(item, ""))
        for span in study.decisions_of(subject, "span"):
            file, (start, end) = split_item(span["item"])
            if (
                (span["action"], file) == ("drop", row["file"])
                and start <= onset + trials.times[-1]
                and end > onset + trials.times[0]
            ):
                automatic = automatic or "in a dropped span"
        verdicts.append(verdict(str(row["trial"]), item, automatic, next(near, None)) | about)
    return verdicts


def channel_verdicts(study: Study, subject: str, names: list[str]) -> list[Verdict]:
    rows = (row for row in _last_run(subject, "bad_channels.tsv") if row["action"] == "interpolated")
    reasons = {channel_key(row["channel"]): _automatic(row["reason"]) for row in rows}
    decided = {channel_key(own["item"]): own for own in study.decisions_of(subject, "channel")}
    return [verdict(name, name, reasons.get(channel_key(name), ""), decided.get(channel_key(name))) for name in names]


def component_verdicts(study: Study, subject: str, ica: Store) -> list[Verdict]:
    reasons = reasons_to_remove(ica, removal_settings(study, subject) | {"decisions": []})
    decided = {own["item"]: own for own in study.decisions_of(subject, "component")}
    columns = (ica.read(name).tolist() for name in ("component", "decision_item", "label"))
    return [
        verdict(name, item, reasons.get(name, ""), decided.get(item))
        | {"label": f"{label} {share:.0%}" if label else ""}
        for name, item, label, share in zip(*columns, ica.read("probability").max(axis=1), strict=True)
    ]
