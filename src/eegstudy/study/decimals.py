"""Respell a table's numbers with a decimal point, where the table shows which mark is which."""

import re
from pathlib import Path

from eegstudy.config.names import MISSING_NUMBERS, as_number
from eegstudy.errors import StudyError
from eegstudy.notes import warn

_EXPONENT = r"([eE][+-]?\d+)?"
_GROUPS = " '’\xa0\u202f"
_WITH_POINT = re.compile(rf"[+-]?(([1-9]\d{{0,2}}([,{_GROUPS}]\d{{3}})+|\d+)(\.\d*)?|\.\d+){_EXPONENT}")
_WITH_COMMA = re.compile(rf"[+-]?(([1-9]\d{{0,2}}([.{_GROUPS}]\d{{3}})+|\d+)(,\d+)?|,\d+){_EXPONENT}")
_MINUS = str.maketrans("−–", "--")
_RESPELL = {".": str.maketrans("−–", "--", "," + _GROUPS), ",": str.maketrans("−–,", "--.", "." + _GROUPS)}


def respell_numbers(columns: dict[str, list[str]], delimiter: str, path: Path) -> dict[str, list[str]]:
    """The columns of numbers whose spelling changes. `1,234` alone fits both marks, so the other columns decide."""
    fitting = {name: _marks(cells) for name, cells in columns.items()}
    shown = {marks for marks in fitting.values() if marks in (".", ",")}
    changed = {}
    for name, marks in fitting.items():
        cells = columns[name]
        if len(marks) == 2:
            marks = _decide(name, cells, shown, delimiter, path)
        if not marks:
            continue
        respelled = [cell.translate(_RESPELL[marks]) for cell in cells]
        if (
            marks == ","
            and "." in shown
            and len(set(map(as_number, filter(_is_filled, respelled)))) < len(set(filter(_is_filled, cells)))
        ):
            warn(f"{path}: column '{name}' is read as text, since as numbers with a decimal comma some would be equal.")
        else:
            changed[name] = respelled
    return changed


def _is_filled(cell: str) -> bool:
    return cell.casefold() not in MISSING_NUMBERS


def _marks(cells: list[str]) -> str:
    """The decimal marks under which every cell is a number."""
    filled = [cell.translate(_MINUS) for cell in set(cells) if _is_filled(cell)]
    patterns = {".": _WITH_POINT, ",": _WITH_COMMA}
    return "".join(mark for mark, pattern in patterns.items() if all(map(pattern.fullmatch, filled)))


def _decide(name: str, cells: list[str], shown: set[str], delimiter: str, path: Path) -> str:
    with_comma, with_point = (next((cell for cell in cells if mark in cell), None) for mark in ",.")
    if with_point and shown == {","}:
        raise StudyError(
            f"{path}: '{with_point}' in column '{name}' may have a decimal point or a thousands separator, as other "
            "columns have decimal commas. Save the numbers with one decimal mark and no separator."
        )
    if not with_comma:
        return "."
    if not with_point and (shown == {","} or (not shown and delimiter == ";")):
        return ","
    if shown == {"."} and not with_point:
        return "."
    warn(
        f"{path}: '{with_comma}' in column '{name}' may have a decimal comma or a thousands separator, so the column "
        "is read as text. Save the numbers with a decimal point and no separator."
    )
    return ""
