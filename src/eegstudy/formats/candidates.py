"""Which events of a recording are trials, and their variables."""

import bisect
from collections import Counter
from dataclasses import dataclass

from eegstudy.errors import StudyError
from eegstudy.formats.recording import Event, Recording, Value
from eegstudy.study.names import event_field_name
from eegstudy.study.settings.epochs import Epochs


@dataclass(frozen=True)
class Candidate:
    sample: float  # of time 0, counted as Event.sample is
    event: str
    event_index: int  # its number in the original recording, from 1
    variables: dict[str, Value]
    stored_trial: int | None = None  # in an epoched file
    reason: str = ""  # why it is no trial after all
    onset: float = 0.0  # of its event in the original recording, in seconds


def fixed_pieces(recording: Recording, length: float, overlap: float = 0.0) -> list[Candidate]:
    """Pieces of `length` seconds, with time 0 at their start, laid through each unbroken stretch."""
    size, step = length * recording.sfreq, (length - overlap) * recording.sfreq
    if step < 1:
        raise StudyError("epochs.length: pieces would start less than a sample apart. Make them longer.")
    starts = [
        start + i * step
        for start, stop in recording.stretches()
        for i in range(int((stop - start - size) / step + 1 + 1e-9))
    ]
    return [Candidate(start, "", i + 1, {}, onset=start / recording.sfreq) for i, start in enumerate(starts)]


def find_candidates(recording: Recording, settings: Epochs) -> list[Candidate]:
    conditions = {name: condition for condition, names in (settings.events or {}).items() for name in names}
    if recording.kind != "continuous":
        return _stored_trials(recording, conditions)
    if not (settings.events and settings.window):
        counts = Counter(event.name for event in recording.events)
        raise StudyError(
            f"a continuous recording needs epochs.events and epochs.window. Its events: {event_counts(counts)}."
        )
    return [
        Candidate(
            event.sample,
            event.name,
            event.number or i + 1,
            _variables(event, conditions),
            onset=event.sample / recording.sfreq,
        )
        for i, event in enumerate(recording.events)
        if event.name in conditions
    ]


def event_counts(counts: Counter[str]) -> str:
    return ", ".join(f"'{name}' ({count})" for name, count in counts.most_common(60)) or "none"


def _stored_trials(recording: Recording, conditions: dict[str, str]) -> list[Candidate]:
    samples = [event.sample for event in recording.events]
    zeros = [
        trial * recording.n_samples - recording.first_time * recording.sfreq for trial in range(recording.n_trials)
    ]
    # EEGLAB puts the time-locking event at 0 exactly; other writers leave it up to a sample away.
    at_zero = [
        range(bisect.bisect_right(samples, zero - 0.999), bisect.bisect_left(samples, zero + 0.999)) for zero in zeros
    ]
    frequency = Counter(recording.events[i].name for near in at_zero for i in near)
    candidates = []
    for trial, (zero, near) in enumerate(zip(zeros, at_zero, strict=True)):
        fitting = [i for i in near if not conditions or recording.events[i].name in conditions]
        if not fitting:
            name = recording.events[near[0]].name if near else ""
            reason = "its event at time 0 is not in epochs.events" if conditions else ""
            candidates.append(Candidate(zero, name, trial + 1, {}, trial, reason))
            continue
        own = min(fitting, key=lambda i: (round(abs(samples[i] - zero), 3), -frequency[recording.events[i].name]))
        event = recording.events[own]
        candidates.append(Candidate(zero, event.name, event.number or own + 1, _variables(event, conditions), trial))
    return candidates


def _variables(event: Event, conditions: dict[str, str]) -> dict[str, Value]:
    variables = {event_field_name(name): value for name, value in event.fields.items()}
    if conditions:
        if "condition" in variables:
            raise StudyError(
                "the variable 'condition' is defined twice: by epochs.events and by a field of the events. "
                "Rename the field, for example to 'event_condition', or leave out epochs.events."
            )
        variables["condition"] = conditions[event.name]
    return variables
