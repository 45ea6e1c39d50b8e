"""What a step tells the user besides its result: warnings, and its sentences for the methods text.

A job collects them into the result's provenance record, from which the report takes them.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import TypedDict

LOGGER = logging.getLogger("eegstudy")
SUMMARISED = "EEGSTUDY_SUMMARISED"  # in the environment of jobs whose warnings and errors the run prints at its end


@dataclass(frozen=True)
class Citation:
    key: str
    author: str  # as BibTeX lists them: "Maris, E. and Oostenveld, R."
    year: int
    title: str
    journal: str
    doi: str = ""


class CitationFields(TypedDict):
    """A `Citation`, as a record holds it."""

    key: str
    author: str
    year: int
    title: str
    journal: str
    doi: str


class Sentence(TypedDict):
    """Of the methods text, as a record holds it."""

    text: str
    citations: list[CitationFields]


def warn(message: str) -> None:
    LOGGER.warning(message)


@contextmanager
def silenced() -> Iterator[None]:
    """For work that repeats what another step does and says."""
    before, LOGGER.disabled = LOGGER.disabled, True
    try:
        yield
    finally:
        LOGGER.disabled = before


def progress(message: str) -> None:
    """Write to the job's log only."""
    LOGGER.info(message)


def describe(sentence: str, *citations: Citation) -> None:
    """Say what was done, with the values that ran. Name no subject: equal sentences are merged over subjects."""
    LOGGER.info(sentence, extra={"methods": {"text": sentence, "citations": [asdict(c) for c in citations]}})
