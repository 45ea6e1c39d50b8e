"""Join a list of participants, as a lab keeps it, to the subjects that the files name."""

import re
from pathlib import Path

from eegstudy.errors import StudyError, listing
from eegstudy.formats.importers.proposal import Proposal, column_name
from eegstudy.study.tables import Table, read_table

ID_COLUMNS = ["subject", "participant_id", "participant", "id"]
_LIST = re.compile(r"(?i).*(participants?|subjects?|demographics?).*\.(tsv|csv|xlsx)")


def find_participants(folder: Path, proposal: Proposal) -> None:
    found = sorted(path for path in folder.iterdir() if _LIST.fullmatch(path.name) and path.name[0] not in ".~")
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
    """The column of ids, and each subject's row. Ids match as text or, in a column that says it has ids, by number."""
    columns = sorted(table.columns, key=lambda name: (name not in ID_COLUMNS, table.columns.index(name)))
    for key, candidates in ((_bare, columns), (_number, [name for name in columns if name in ID_COLUMNS])):
        own = {key(subject): subject for subject in subjects}
        joins = {
            name: [(own[key(row[name])], row) for row in table.rows if key(row[name]) in own] for name in candidates
        }
        named = [name for name in candidates if name in ID_COLUMNS and joins[name]]
        ids = max(named or candidates, key=lambda name: len(dict(joins[name])), default="")
        if key is _bare and (len(own) < len(subjects) or not ids or 2 * len(joins[ids]) <= len(subjects)) and not named:
            continue
        if ids and joins[ids] and len(own) == len(subjects):
            if len(dict(joins[ids])) < len(joins[ids]):
                raise StudyError(f"{table.path} has several rows for one subject in '{ids}'. Keep one each.")
            if key is _number:
                subject, row = joins[ids][0]
                proposal.remark(f"{table.path.name} was joined by the ids' numbers: its '{row[ids]}' is {subject}.")
            return ids, dict(joins[ids])
    raise StudyError(
        f"no column of {table.path} holds the ids of the recordings ({listing(subjects, 5)}). Add a column `subject`."
    )


def _bare(subject: str) -> str:
    return subject.removeprefix("sub-")


def _number(subject: str) -> str:
    return re.sub(r"^\D*0*(?=\d+$)", "", subject).casefold()
