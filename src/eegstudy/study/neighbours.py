"""A table of neighbouring channels."""

import re
from pathlib import Path

from eegstudy.config.analyses import Analysis
from eegstudy.config.names import as_number
from eegstudy.errors import StudyError, concerning
from eegstudy.study.tables import read_table


def with_neighbour_table(analysis: Analysis, folder: Path) -> Analysis:
    """With the table's rows in place of its path, so that an edit of the table is a change of settings."""
    if not isinstance(path := analysis.neighbours, str):
        return analysis
    listed: dict[str, list[str]] = {}
    with concerning("neighbours"):
        if as_number(path) is not None:
            raise StudyError(f"found {path}, but a distance is in metres, between 0 and 0.3. For 4 cm write 0.04.")
        table = read_table(folder / path.replace("\\", "/"), ["channel"], ["neighbours", "neighbors"])
        if not (column := next((each for each in ("neighbours", "neighbors") if each in table.columns), None)):
            raise StudyError(f"{path} has no column 'neighbours'. Add it, with names separated by commas.")
    for row in table.rows:
        names = re.split(r"[,;]" if re.search(r"[,;]", row[column]) else r"\s+", row[column])
        listed.setdefault(row["channel"], []).extend(filter(None, map(str.strip, names)))
    return analysis.model_copy(update={"neighbours": {key: sorted(set(names)) for key, names in listed.items()}})
