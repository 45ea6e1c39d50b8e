"""The cells of an Excel workbook, as the text that they show."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from eegstudy.errors import StudyError

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

MAX_UNPACKED_BYTES = 64 * 2**20
MAX_SHEET_CELLS = 5_000_000

Lines = list[tuple[int, list[str]]]


def read_sheets(content: bytes, path: Path) -> dict[str, Lines]:
    """Each visible sheet's rows that hold something, with their numbers."""
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise StudyError(f"{path} unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MB. Save the table as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            return {
                sheet.title: _lines(sheet, formulas[sheet.title], archive.read(sheet._worksheet_path), path)
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
    except StudyError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise StudyError(f"{path} is no readable .xlsx workbook ({error}). Save it again as .xlsx or CSV.") from None


def _lines(sheet: "ReadOnlyWorksheet", formulas: "ReadOnlyWorksheet", xml: bytes, path: Path) -> Lines:
    from openpyxl.utils import range_boundaries

    rows: dict[int, dict[int, str]] = {}
    for cell, written in zip(_cells(sheet, path), _cells(formulas, path), strict=True):
        if cell.data_type == "e" or (written.data_type == "f" and cell.value is None and cell.data_type != "str"):
            found = cell.value or "a formula that was never computed"
            raise StudyError(f"{path}, cell {written.coordinate}: holds {found}. Correct it in Excel, and save.")
        if text := _shown(cell):
            rows.setdefault(cell.row, {})[cell.column] = text
    budget = MAX_SHEET_CELLS
    for merged in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
        left, top, _, bottom = range_boundaries(merged.decode())
        budget -= bottom - top
        if budget < 0:
            raise _too_large(path)
        if left in rows.get(top, {}):  # a cell merged downwards is shown in each of its rows
            for number in filter(rows.__contains__, range(top, bottom + 1)):
                rows[number][left] = rows[top][left]
    return [(number, [row.get(i + 1, "") for i in range(max(row))]) for number, row in rows.items()]


def _cells(sheet: "ReadOnlyWorksheet", path: Path) -> Iterator["ReadOnlyCell"]:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    n_cells = 0
    for row in sheet.iter_rows():
        n_cells += len(row) + 1
        if n_cells > MAX_SHEET_CELLS:
            raise _too_large(path)
        yield from row


def _too_large(path: Path) -> StudyError:
    return StudyError(f"{path} has more than the limit of {MAX_SHEET_CELLS} cells in a sheet. Save the table as CSV.")


def _shown(cell: "ReadOnlyCell") -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        if re.fullmatch("00+", cell.number_format or "") and value == int(value):
            return str(int(value)).zfill(len(cell.number_format))  # the id 001, stored as 1
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()
