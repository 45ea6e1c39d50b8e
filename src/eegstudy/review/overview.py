"""The list of subjects, worst first, and the marks of who is done. No job reads the marks."""

import math
from datetime import date
from pathlib import Path
from statistics import median

from eegstudy.errors import StudyError
from eegstudy.review import rejections
from eegstudy.storage.atomic import atomic
from eegstudy.storage.tsv import read_rows, write_rows
from eegstudy.study.study import Study

MARKS, COLUMNS = "reviewed.tsv", ["subject", "reviewed"]


class SubjectRow(rejections.Status):
    n_trials: int
    n_rejected: int
    n_bad_channels: int
    n_removed: int
    noise: float | None
    n_decisions: int
    done: bool


def marks_file(study: Study) -> Path:
    return study.folder / Path(study.decisions_file).with_name(MARKS)


def _marks(study: Study) -> list[dict[str, str]]:
    path = marks_file(study)
    rows = read_rows(path) if path.exists() else []
    if rows and not set(COLUMNS) <= rows[0].keys():
        raise StudyError(f"{path} lacks the columns {' and '.join(COLUMNS)}, so it is not this page's. Rename it.")
    return rows


def reviewed(study: Study) -> set[str]:
    return {row["subject"] for row in _marks(study) if row["reviewed"]}


def mark(study: Study, subject: str, done: bool) -> None:
    """Other columns, such as a person's notes, stay."""
    rows = {row["subject"]: row for row in _marks(study)}
    columns = list(next(iter(rows.values()), COLUMNS))
    rows.setdefault(subject, {"subject": subject})["reviewed"] = date.today().isoformat() if done else ""
    with atomic(marks_file(study)) as partial, partial.open("w", encoding="utf-8", newline="") as stream:
        write_rows(stream, columns, rows.values())


def subject_list(study: Study) -> list[SubjectRow]:
    done = reviewed(study)
    rows = [_row(study, subject, subject in done) for subject in study.participants.recordings]
    return sorted(rows, key=_badness, reverse=True)


def _row(study: Study, subject: str, done: bool) -> SubjectRow:
    """As of the last run."""
    trials = rejections.last_run(subject, "trials.tsv")
    wanted = [row for row in trials if row.get("condition")] or trials
    bad = {row["channel"] for row in rejections.last_run(subject, "bad_channels.tsv") if row["action"] != "kept"}
    noise = [float(row["noise"]) for row in rejections.last_run(subject, "noise.tsv") if row["noise"]]
    return {
        **rejections.subject_status(study, subject),
        "n_trials": len(wanted),
        "n_rejected": sum(row["kept"] != "true" for row in wanted),
        "n_bad_channels": len(bad),
        "n_removed": len(rejections.last_attrs(subject).get("removed_components", {})),
        "noise": median(noise) if noise and all(map(math.isfinite, noise)) else None,
        "n_decisions": sum(own.subject == subject for own in study.decisions),
        "done": done,
    }


def _badness(row: SubjectRow) -> tuple[bool, bool, float, int, float]:
    """Those dropped by decision need no look any more. A subject without results may have failed."""
    is_open = not (row["decision"] and row["dropped"])
    share = row["n_rejected"] / row["n_trials"] if row["n_trials"] else 1
    return is_open, bool(row["automatic"]), round(share, 2), row["n_bad_channels"], row["noise"] or 0
