"""Move trials from their events to a later or earlier moment, such as the response."""

import math
import statistics
from dataclasses import replace

from eegstudy.config.epoch_sets import Locking
from eegstudy.config.names import as_number, spelled
from eegstudy.errors import StudyError, suggestion
from eegstudy.formats.events.candidates import Candidate
from eegstudy.notes import describe

LONGEST_USUAL_DELAY = 30.0  # seconds; a median above it is in milliseconds


def locked(candidates: list[Candidate], locking: Locking) -> list[Candidate]:
    """A trial keeps the onset of its event, by which decisions name it."""
    known = sorted({name for each in candidates for name in each.variables})
    name = spelled(locking.variable, known)
    if candidates and name not in known:
        raise StudyError(f"lock_to: the trials have no variable '{name}'. {suggestion(name, known)}")
    delays = [_delay(each, name) for each in candidates]
    present = [abs(delay) for delay in delays if math.isfinite(delay)]
    if present and (usual := statistics.median(present)) > LONGEST_USUAL_DELAY:
        raise StudyError(f"lock_to: '{name}' must be in seconds, but is typically {usual:g}. Convert the column.")
    describe(f"Time 0 of each trial was moved from its event by its {name}; trials without one were left out.")
    return [
        replace(each, shift=locking.sign * delay)
        if math.isfinite(delay)
        else replace(each, reason=each.reason or f"it has no {name}")
        for each, delay in zip(candidates, delays, strict=True)
    ]


def _delay(candidate: Candidate, name: str) -> float:
    delay = as_number(candidate.variables.get(name))
    if delay is None:
        raise StudyError(
            f"lock_to: '{name}' must be a delay in seconds, but a trial has '{candidate.variables[name]}'. "
            "Name another variable."
        )
    return delay
