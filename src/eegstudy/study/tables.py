"""Read a user's table. Every cell stays text."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from eegstudy.errors import StudyError, listing


@dataclass(frozen=True)
class Table:
    path: Path
    columns: list[str]
    rows: list[dict[str, str]]
    lines: list[int]  # where each row stands in the file


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise StudyError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise StudyError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None


def read_table(path: Path, required: Sequence[str] = ()) -> Table:
    """Read a table with a header, in which the `required` columns exist and are filled in."""
    reader = csv.reader(io.StringIO(read_text(path)), delimiter="\t")
    filled = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    columns = filled[0][1] if filled else []
    for name in required:
        if name not in columns:
            raise StudyError(f"{path} has no column '{name}'; its columns are {listing(columns)}. Add it.")
    if len(set(columns)) < len(columns) or "" in columns:
        raise StudyError(f"{path}: every column needs a name of its own; found {listing(columns)}.")
    rows = []
    for line, cells in filled[1:]:
        if len(cells) > len(columns):
            raise StudyError(f"{path}, line {line}: {len(cells)} cells under {len(columns)} columns. Remove the rest.")
        row = dict.fromkeys(columns, "") | dict(zip(columns, cells, strict=False))
        for name in required:
            if not row[name]:
                raise StudyError(f"{path}, line {line}: '{name}' is empty. Fill it in.")
        rows.append(row)
    return Table(path, columns, rows, [line for line, _ in filled[1:]])
