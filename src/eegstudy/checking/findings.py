"""Collect problems and warnings, and go on after each."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from eegstudy.errors import StudyError, listing
from eegstudy.notes import LOGGER


class Findings(logging.Handler):
    """What several subjects share is said once."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.problems: dict[str, dict[str, None]] = {}
        self.warnings: dict[str, dict[str, None]] = {}
        self._subject = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.warnings.setdefault(record.getMessage(), {})[self._subject] = None

    def problem(self, text: str) -> None:
        for line in text.splitlines():
            self.problems.setdefault(line, {})[self._subject] = None

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Take the warnings that steps give."""
        propagate, LOGGER.propagate = LOGGER.propagate, False
        LOGGER.addHandler(self)
        try:
            yield
        finally:
            LOGGER.removeHandler(self)
            LOGGER.propagate = propagate

    @contextmanager
    def attempt(self, subject: str = "") -> Iterator[None]:
        """A StudyError inside becomes a problem, and ends only this block."""
        before, self._subject = self._subject, subject or self._subject
        try:
            yield
        except (StudyError, OSError) as error:
            self.problem(str(error))
        finally:
            self._subject = before


def worded(found: dict[str, dict[str, None]]) -> list[str]:
    return [text if "" in subjects else f"{listing(subjects, 12)}: {text}" for text, subjects in found.items()]
