"""Join a list of participants, as a lab keeps it, to the subjects that the files name."""

import re
from collections.abc import Callable
from pathlib import Path

from eegstudy.errors import StudyError, listing
from eegstudy.formats.importers.proposal import Proposal, column_name
from eegstudy.study.tables import Table, read_table

ID_COLUMNS = ["subject", "participant_id", "participant", "id"]
_LIST = re.compile(r"(?i).*(participants?|subjects?|demographics?).*\.(tsv|csv|xlsx)")


def find_participants(folder: Path, proposal: Proposal) -> None:
    found = sorted(path for path in folder.iterdir() if _LIST.fullmatch(path.name) and path.name[0] not in ".~")
    recordings = {entry.path for entry in proposal.entries}
    found = [path for path in found if path not in recordings]
    if len(found) > 1:
        proposal.remark(
            f"Each of {listing((path.name for path in found), 5)} may list the subjects. Name one with --subjects."
        )
    elif found:
        try:
            add_participants(found[0], proposal)
        except StudyError as error:
            proposal.remark(f"The list of subjects was not used: {error}")


def add_participants(path: Path, proposal: Proposal) -> None:
    table = read_table(path, known=[*ID_COLUMNS, "group"])
    subjects = list(dict.fromkeys(entry.subject for entry in proposal.entries))
    ids, rows = _joined(table, subjects, proposal)
    taken = proposal.recording_columns
    for subject, row in rows.items():
        own = {column_name(name, "subject", taken): value for name, value in row.items() if name != ids}
        own = {name: "" if value.casefold() == "n/a" else value for name, value in own.items()}
        proposal.subjects[subject] = proposal.subjects.get(subject, {}) | own
    if lacking := [subject for subject in subjects if subject not in rows]:
        proposal.remark(f"{path.name} has no row for {listing(lacking, 10)}. Fill them in in config/subjects.tsv.")
    used = {row[ids] for row in rows.values()}
    if unused := [row[ids] for row in table.rows if row[ids] and row[ids] not in used]:
        proposal.remark(f"{path.name} lists {listing(unused, 10)}, of whom there is no recording.")


def _joined(table: Table, subjects: list[str], proposal: Proposal) -> tuple[str, dict[str, dict[str, str]]]:
    """The column of ids, and each subject's row. In a column that says it has ids, their numbers are enough."""
    named = [name for name in table.columns if name in ID_COLUMNS]
    others = [name for name in table.columns if name not in named]
    joins = [(name, key) for key in (_bare, _number) for name in named] + [(name, _bare) for name in others]
    fitting = [join for join in joins if join[0] in named and _matches(table, subjects, *join)]
    ids, key = max(fitting or joins, key=lambda join: len(dict(_matches(table, subjects, *join))))
    matches = _matches(table, subjects, ids, key)
    if len(matches) <= (0 if ids in named else len(subjects) / 2):
        raise StudyError(
            f"no column of {table.path} holds the ids of the recordings ({listing(subjects, 5)}). "
            "Add a column `subject`."
        )
    if len(dict(matches)) < len(matches):
        raise StudyError(f"{table.path} has several rows for one subject in '{ids}'. Keep one each.")
    if key is _number:
        subject, row = matches[0]
        proposal.remark(f"{table.path.name} was joined by the ids' numbers: its '{row[ids]}' is {subject}.")
    return ids, dict(matches)


def _matches(
    table: Table, subjects: list[str], column: str, key: Callable[[str], str]
) -> list[tuple[str, dict[str, str]]]:
    """None at all under a key that cannot tell the subjects apart."""
    own = {key(subject): subject for subject in subjects}
    rows = table.rows if len(own) == len(subjects) else []
    return [(own[key(row[column])], row) for row in rows if key(row[column]) in own]


def _bare(subject: str) -> str:
    return subject.removeprefix("sub-")


def _number(subject: str) -> str:
    return re.sub(r"(?i)^(sub-)?(subject|subj|sub|participant|vp|pp|id|s|p)?[-_ ]?0*(?=\d+$)", "", subject).casefold()
