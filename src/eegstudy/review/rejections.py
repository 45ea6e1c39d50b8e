"""What was chosen for a subject's trials, channels and components: automatically in the last run, and by a person."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from eegstudy.cleaning.component_decisions import decided_components
from eegstudy.cleaning.trials.component_removal import reasons_to_remove
from eegstudy.cleaning.trials.trial_set import TrialSet
from eegstudy.config.choices import Choice
from eegstudy.config.names import channel_key
from eegstudy.errors import StudyError
from eegstudy.plan.jobs.cleaning import Removal
from eegstudy.plan.paths import PATHS
from eegstudy.plan.steps.epochs import removal_settings
from eegstudy.storage.store import Store
from eegstudy.storage.tsv import read_rows
from eegstudy.study.decisions import split_item, trial_item
from eegstudy.study.study import Study

Status = dict[str, Any]


def result_path(subject: str, name: str) -> Path:
    return Path(PATHS.subject(subject, name))


def _last_run(subject: str, name: str) -> list[dict[str, str]]:
    path = result_path(subject, name)
    return read_rows(path) if path.exists() else []


def _automatic(reason: str) -> str:
    return "" if reason.startswith("decision") else reason


def status(name: str, item: str, automatic: str, decision: Choice | None) -> Status:
    """`automatic` is the reason for which the workflow drops it by itself, if it does."""
    dropped = decision.action == "drop" if decision else bool(automatic)
    item = decision.item if decision else item
    return {
        "name": name,
        "item": item,
        "automatic": automatic,
        "decision": decision and asdict(decision),
        "dropped": dropped,
    }


def trial_statuses(study: Study, subject: str, trials: TrialSet) -> list[Status]:
    reasons = {trial_item(row["file"], float(row["onset"])): row["reason"] for row in _last_run(subject, "trials.tsv")}
    mended: dict[str, list[str]] = {}
    for repair in _last_run(subject, "interpolations.tsv"):
        if repair["extent"] == "trial":
            mended.setdefault(trial_item(repair["file"], float(repair["onset"])), []).append(repair["channel"])
    decided = [(*split_item(own.item), own) for own in study.decisions_of(subject, "trial")]
    statuses = []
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
            file, (start, end) = split_item(span.item)
            if (
                (span.action, file) == ("drop", row["file"])
                and start <= onset + trials.times[-1]
                and end > onset + trials.times[0]
            ):
                automatic = automatic or "in a dropped span"
        statuses.append(status(str(row["trial"]), item, automatic, next(near, None)) | about)
    return statuses


def channel_statuses(study: Study, subject: str, names: list[str]) -> list[Status]:
    rows = (row for row in _last_run(subject, "bad_channels.tsv") if row["action"] == "interpolated")
    reasons = {channel_key(row["channel"]): _automatic(row["reason"]) for row in rows}
    decided = {channel_key(own.item): own for own in study.decisions_of(subject, "channel")}
    return [status(name, name, reasons.get(channel_key(name), ""), decided.get(channel_key(name))) for name in names]


def component_statuses(study: Study, subject: str, ica: Store) -> list[Status]:
    removal = removal_settings(study, subject)
    reasons = reasons_to_remove(ica, Removal(remove=removal.remove, decisions=[]), subject)
    decided: dict[str, Choice] = {}
    for decision in removal.decisions:
        with suppress(StudyError):  # the run names a decision that fits no component
            decided |= decided_components(ica, [decision], subject)
    columns = (ica.read(name).tolist() for name in ("component", "decision_item", "label"))
    return [
        status(name, item, reasons.get(name, ""), decided.get(name))
        | {"label": f"{label} {share:.0%}" if label else ""}
        for name, item, label, share in zip(*columns, ica.read("probability").max(axis=1), strict=True)
    ]
