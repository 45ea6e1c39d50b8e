"""The recordings and subjects tables: who was recorded, in which files."""

import os
from dataclasses import dataclass
from pathlib import Path

from eegstudy.errors import StudyError
from eegstudy.study.names import folder_name, natural_order, variable_name_problem
from eegstudy.study.tables import Table, read_table

MAX_FOLDER_BYTES = 200


@dataclass(frozen=True)
class RecordingRow:
    file: str  # relative to the study folder if it lies inside
    variables: dict[str, str]


@dataclass(frozen=True)
class Roster:
    recordings: dict[str, list[RecordingRow]]  # subjects in natural order, files in the table's
    recording_variables: list[str]
    subject_rows: dict[str, dict[str, str]]
    subject_columns: list[str]
    problems: list[str]


def read_roster(folder: Path, recordings_file: str, subjects_file: str | None) -> Roster:
    table = read_table(folder / recordings_file, required=["subject", "file"])
    if not table.rows:
        raise StudyError(f"{recordings_file} lists no recording. Add a row for each file.")
    problems: list[str] = []
    variables = _variables(table, {"subject", "file"}, problems)
    recordings: dict[str, list[RecordingRow]] = {}
    for row in table.rows:
        recording = RecordingRow(study_path(folder, row["file"]), {name: row[name] for name in variables})
        recordings.setdefault(row["subject"], []).append(recording)
    recordings = {subject: recordings[subject] for subject in sorted(recordings, key=natural_order)}
    for subject in recordings:
        if len(folder_name(subject).encode()) > MAX_FOLDER_BYTES:
            problems.append(
                f"{recordings_file}: the subject id '{subject[:30]}...' is too long for a folder. Shorten it."
            )
    if subjects_file is None:
        return Roster(recordings, variables, {}, [], problems)

    table = read_table(folder / subjects_file, required=["subject"])
    columns = _variables(table, {"subject"}, problems)
    rows: dict[str, dict[str, str]] = {}
    for line, row in zip(table.lines, table.rows, strict=True):
        if row["subject"] in rows:
            problems.append(f"{subjects_file}, line {line}: subject {row['subject']} is listed twice. Keep one row.")
        rows[row["subject"]] = {name: row[name] for name in columns}
    problems += [
        f"{subjects_file}: subject {name} has recordings but no row. Add one."
        for name in recordings
        if name not in rows
    ]
    problems += [
        f"the variable '{name}' is a column of both {recordings_file} and {subjects_file}. "
        f"Remove one, or rename it, for example to 'subject_{name}'."
        for name in columns
        if name in variables
    ]
    return Roster(recordings, variables, rows, columns, problems)


def study_path(folder: Path, file: str) -> str:
    """Spell a path so that it stays the same when the study moves."""
    path, root = Path(file), Path(os.path.abspath(folder))
    return (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()


def _variables(table: Table, own: set[str], problems: list[str]) -> list[str]:
    names = sorted(set(table.columns) - own)
    problems += [f"{table.path}: {problem}" for name in names if (problem := variable_name_problem(name))]
    return names
