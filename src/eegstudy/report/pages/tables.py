"""Result tables as the pages show them."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from eegstudy.config.names import as_number
from eegstudy.storage.tsv import read_rows

MAX_ROWS = 100
AS_TYPED = ("subject", "onset", "effect", "file", "item", "cell", "session")
_LONG_NUMBER = re.compile(r"-?\d+\.\d{6,}|-?\d(\.\d+)?e[+-]\d\d+")


@dataclass(frozen=True)
class Table:
    columns: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    n_rows: int  # of the file
    shared: dict[str, str]  # columns that are the same in every row
    link: str = ""
    source: str = ""  # its path in the study

    @property
    def name(self) -> str:
        return self.link.rpartition("/")[2]


def short(text: str) -> str:
    """Four digits of a computed number. Any other text, such as a level `1.50`, stays as typed."""
    return f"{float(text):.4g}" if _LONG_NUMBER.fullmatch(text) else text


def make_table(rows: list[dict[str, str]], link: str = "", fold: tuple[str, ...] = (), most: int = MAX_ROWS) -> Table:
    """Without empty columns, and with those of `fold` set apart where all rows agree."""
    columns = [name for name in (rows[0] if rows else ()) if any(row[name] for row in rows)]
    shared = {name: short(rows[0][name]) for name in columns if name in fold and len({row[name] for row in rows}) == 1}
    columns = [name for name in columns if name not in shared]
    shown = rows[:most]
    numeric = [name not in AS_TYPED and all(as_number(row[name]) is not None for row in shown) for name in columns]
    cells = [
        [short(row[name]) if number else row[name] for name, number in zip(columns, numeric, strict=True)]
        for row in shown
    ]
    return Table(columns, numeric, cells, len(rows), shared, link)


def read_table(path: Path, link: str, fold: tuple[str, ...] = ()) -> Table:
    return replace(make_table(read_rows(path), link, fold), source=path.as_posix())
