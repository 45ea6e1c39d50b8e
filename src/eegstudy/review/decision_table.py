"""Edit the table of decisions line by line, so that what a person typed there stays as it is."""

import csv
import io
import shutil
from pathlib import Path

from eegstudy.errors import StudyError
from eegstudy.storage.atomic import atomic
from eegstudy.study.decisions import COLUMNS, Decision, read_decisions
from eegstudy.study.study import Study

MARK = "review"  # starts the reason of each row that a click wrote
MAX_REASON = 500
Key = tuple[str, str, str]  # subject, kind, item
Rows = dict[Key, dict[str, str] | None]  # None: no row


def by_click(reason: str) -> bool:
    return reason == MARK or reason.startswith(f"{MARK}: ")


class DecisionTable:
    """Reads the file anew for each change, as a person may be editing it too."""

    def __init__(self) -> None:
        self.history: list[Rows] = []

    def decide(self, study: Study, subject: str, kind: str, items: list[str], action: str | None, reason: str) -> None:
        """Without an action, take back the decision on these items."""
        reason = " ".join(reason.split())[:MAX_REASON]
        row = {
            "subject": subject,
            "kind": kind,
            "action": action or "",
            "reason": f"{MARK}: {reason}" if reason else MARK,
        }
        self.history.append(
            _rewrite(study, {(subject, kind, item): row | {"item": item} if action else None for item in items})
        )

    def undo(self, study: Study) -> None:
        if not self.history:
            raise StudyError("there is nothing to undo.")
        _rewrite(study, self.history[-1])
        self.history.pop()


def _refuse_typed(decisions: list[Decision], changes: Rows, file: str) -> None:
    for decision in decisions:
        if (decision.subject, decision.kind, decision.item) in changes and not by_click(decision.reason):
            raise StudyError(
                f"the decision on {decision.item or decision.subject} was typed into {file}. Change it there."
            )


def _rewrite(study: Study, changes: Rows) -> Rows:
    """Returns the rows as they were."""
    file = study.decisions_file
    path = (study.folder / file).resolve()
    _refuse_typed(study.decisions, changes, file)
    lines, header, at = _read_lines(path, file)
    ending = "\r\n" if lines[at].endswith("\r\n") else "\n"
    if not lines[-1].endswith("\n"):
        lines[-1] += ending
    if absent := [name for name in COLUMNS if name not in header]:
        header, lines[at] = header + absent, "\t".join([lines[at].rstrip("\r\n"), *absent]) + ending
    before: Rows = dict.fromkeys(changes)
    kept = lines[: at + 1]
    for line in lines[at + 1 :]:
        row = dict.fromkeys(header, "") | dict(zip(header, _cells(line), strict=False))
        if (key := (row["subject"], row["kind"], row["item"])) in changes and by_click(row["reason"]):
            before[key] = row
        else:
            kept.append(line)
    added = io.StringIO()
    csv.writer(added, delimiter="\t", lineterminator=ending).writerows(
        [new.get(name, "") for name in header] for new in changes.values() if new
    )
    with atomic(path) as partial:
        partial.write_bytes(("".join(kept) + added.getvalue()).encode())
        decisions, problems = read_decisions(study.folder, str(partial), study.participants.recordings)
        if problems:
            raise StudyError(problems[0].replace(str(partial), file))
        if sum((own.kind, own.action) == ("subject", "drop") for own in decisions) == len(
            study.participants.recordings
        ):
            raise StudyError("that would drop every subject. Keep at least one.")
        if path.exists():
            shutil.copymode(path, partial)
    return before


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line.rstrip("\r\n").replace("\r", " ")], delimiter="\t"), [])]


def _read_lines(path: Path, file: str) -> tuple[list[str], list[str], int]:
    """The lines with their endings, the column names, and the header's place."""
    content = path.read_bytes() if path.exists() else b""
    try:
        lines = io.StringIO(
            content.decode() if content.strip() else "\t".join(COLUMNS) + "\n", newline="\n"
        ).readlines()
    except UnicodeDecodeError:
        lines = []
    for at, line in enumerate(lines):
        header = [name.casefold() for name in _cells(line.lstrip("\ufeff"))]
        if {"subject", "kind", "action"} <= set(header):
            return lines, header, at
    raise StudyError(f"{file} cannot be edited from here. Save it as tab-separated UTF-8 text, {Path(file).stem}.tsv.")
