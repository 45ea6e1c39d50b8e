"""What a person decided: the table config/decisions.tsv.

| kind | item |
| --- | --- |
| subject | empty |
| channel | `Fp1` |
| trial | `data/S1.edf@12.5`: `file` and `onset` as in trials.tsv |
| span | `data/S1.edf@10..25.5`: seconds from the start of the file |
| component, cluster | any text, which the ICA and clustering steps interpret |
"""

import math
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from eegstudy.config.choices import Choice
from eegstudy.config.names import as_number, as_text, channel_key
from eegstudy.config.variants import DECISION_KINDS
from eegstudy.errors import StudyError, listing, suggestion
from eegstudy.study.participants import RecordingRow
from eegstudy.study.tables import read_table
from eegstudy.study.user_paths import study_path

DEFAULT_DECISIONS = "config/decisions.tsv"
COLUMNS = ["subject", "kind", "item", "action", "reason"]
ACTIONS = ("drop", "keep")
CLUSTER_ACTIONS = ("name", "move")
ONSET_DECIMALS = 6


@dataclass(frozen=True)
class Decision:
    subject: str
    kind: str
    item: str  # of a trial or span, in its full form
    action: str
    reason: str
    epoch_set: str = ""  # of a trial that only this set has, or that is decided otherwise there

    def choice(self) -> Choice:
        return Choice(self.kind, self.item, self.action, self.reason)


def trial_item(file: str, onset: float) -> str:
    return f"{file}@{_seconds(onset)}"


def span_item(file: str, start: float, end: float) -> str:
    return f"{file}@{_seconds(start)}..{_seconds(end)}"


def split_item(item: str) -> tuple[str, list[float]]:
    """The file of a trial or span, and its one or two times; NaN for what is not a number."""
    file, _, times = item.rpartition("@")
    numbers = [as_number(text) for text in times.split("..")]
    return file.strip(), [math.nan if number is None else number for number in numbers]


def read_decisions(
    folder: Path, file: str, recordings: dict[str, list[RecordingRow]]
) -> tuple[list[Decision], list[str]]:
    """The decisions in an order of their own, and the table's problems."""
    table = read_table(folder / file, required=["subject", "kind", "action"], known=[*COLUMNS, "epochs"])
    found: dict[tuple[str, str, str], tuple[int, Decision]] = {}
    problems = []
    for line, row in zip(table.lines, table.rows, strict=True):
        try:
            decision = _read_row(row, folder, recordings)
        except StudyError as error:
            problems.append(f"{file}, line {line}: {error}")
            continue
        item = channel_key(decision.item) if decision.kind == "channel" else decision.item
        item += f" in {decision.epoch_set}" if decision.epoch_set else ""
        earlier_line, earlier = found.setdefault((decision.subject, decision.kind, item), (line, decision))
        if earlier.action != decision.action:
            problems.append(
                f"{file}, line {line}: says '{decision.action}', but line {earlier_line} says '{earlier.action}' of "
                f"the same {decision.kind} of {decision.subject}. Remove one."
            )
    return [found[key][1] for key in sorted(found)], problems


def _read_row(row: dict[str, str], folder: Path, recordings: dict[str, list[RecordingRow]]) -> Decision:
    subject, kind, action, item = row["subject"], row["kind"].lower(), row["action"].lower(), row.get("item", "")
    if subject not in recordings:
        raise StudyError(f"there is no subject '{subject}'. {suggestion(subject, recordings)}")
    actions = CLUSTER_ACTIONS if kind == "cluster" else ACTIONS
    for column, value, known in (("kind", kind, DECISION_KINDS), ("action", action, actions)):
        if value not in known:
            raise StudyError(f"there is no {column} '{value}'. {suggestion(value, known)}")
    if kind == "subject":
        if item not in ("", subject):
            raise StudyError(f"a decision on the subject {subject} has the item '{item}'. Leave the item empty.")
        item = ""
    elif not item:
        raise StudyError(f"'item' is empty. Name the {kind} of {subject}.")
    elif kind in ("trial", "span"):
        item = _full_item(kind, item, folder, subject, [recording.file for recording in recordings[subject]])
    if row.get("epochs") and kind != "trial":
        raise StudyError(f"a decision on a {kind} holds for every set of trials. Leave 'epochs' empty.")
    return Decision(subject, kind, item, action, row.get("reason", ""), row.get("epochs", ""))


def _full_item(kind: str, item: str, folder: Path, subject: str, files: list[str]) -> str:
    named, times = split_item(item)
    if len(times) != (1 if kind == "trial" else 2) or not all(map(math.isfinite, times)):
        example = trial_item(files[0], 12.5) if kind == "trial" else span_item(files[0], 10, 25.5)
        raise StudyError(f"'{item}' does not name a {kind}. Write the file and seconds, as in '{example}'.")
    fitting = [file for file in files if file == study_path(folder, named)] or [
        file for file in files if named in ("", PurePosixPath(file).name)
    ]
    if len(set(fitting)) != 1:
        raise StudyError(f"'{item}' does not name one recording of {subject}. Put one before '@': {listing(files)}.")
    if kind == "trial":
        return trial_item(fitting[0], times[0])
    if times[0] >= times[1]:
        raise StudyError(f"the span '{item}' has no length. Let it end after it starts.")
    return span_item(fitting[0], *times)


def _seconds(time: float) -> str:
    return as_text(round(float(time), ONSET_DECIMALS))
