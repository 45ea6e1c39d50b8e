"""Whether a value is among a level's, or inside a range: one rule for trials and subjects."""

from collections.abc import Mapping, Sequence

from eegstudy.config.names import as_number, as_text
from eegstudy.errors import StudyError

Wanted = Sequence[str] | Mapping[str, float | None]


def matches(variable: str, value: object, wanted: Wanted) -> bool:
    """Text matches by its spelling; a number (a field of an event) by its value. A missing value matches nothing."""
    if isinstance(wanted, Mapping):
        number = as_number(value)
        if number is None:
            raise StudyError(f"where.{variable}: min and max need numbers, but '{value}' occurs. List values instead.")
        low, high = wanted["min"], wanted["max"]
        return (low is None or number >= low) and (high is None or number <= high)
    if isinstance(value, float):
        return any(as_number(text) == value for text in wanted)
    return as_text(value) in wanted
