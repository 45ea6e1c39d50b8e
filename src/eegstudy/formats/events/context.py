"""Trial variables from a trial's own event, or from those around it."""

import bisect
import math

from eegstudy.config.epochs import ContextVariable
from eegstudy.config.names import as_text, event_field_name, natural_order
from eegstudy.errors import StudyError, listing
from eegstudy.formats.events.candidates import Candidate
from eegstudy.formats.events.markers import stored_names
from eegstudy.formats.recording import Event, Recording, Value
from eegstudy.notes import describe, warn

SAME_SAMPLE = 0.499


def with_context(
    recording: Recording, candidates: list[Candidate], name: str, variable: ContextVariable
) -> list[Candidate]:
    """The search ends at a break, at the end of a stored trial, and at the next trial's event.

    An event on the trial's own sample counts, in whichever order the file lists the two. One on the next trial's
    sample belongs to that trial.
    """
    key, labels = f"epochs.variables.{name}", variable.labels()
    if variable.own:
        return _with_own_label(candidates, name, labels)
    stored = stored_names(labels, recording.events, key)
    locking_names = {recording.events[c.own_event].name for c in candidates if c.own_event is not None}
    own_events = {candidate.own_event for candidate in candidates}
    _warn_if_own_is_meant(name, variable, locking_names & stored.keys())
    forward = 1 if variable.next else -1
    # Looking back is looking forward on a mirrored axis.
    places = [i for i, event in enumerate(recording.events) if event.name in stored][::forward]
    samples = [forward * recording.events[i].sample for i in places]
    if recording.kind == "continuous":
        locks = {i: recording.events[i].sample for i in own_events if i is not None}
        trial_samples = sorted(forward * candidate.sample for candidate in candidates)
    else:
        locks = {i: event.sample for i, event in enumerate(recording.events) if event.name in locking_names}
        trial_samples = sorted(forward * sample for sample in locks.values())
    ends = sorted(forward * (edge - 0.5) for stretch in recording.stretches() for edge in stretch)
    if variable.field and places and not any(_field(recording.events[i], variable.field) is not None for i in places):
        fields = sorted({field for i in places for field in recording.events[i].fields})
        raise StudyError(
            f"{key}.field: the events have no field '{variable.field}'; they have: {', '.join(fields) or 'none'}."
        )

    def neighbour(candidate: Candidate, origin: float) -> Event | None:
        first = bisect.bisect_left(samples, origin - SAME_SAMPLE)
        at = next((at for at in range(first, min(first + 2, len(places))) if places[at] != candidate.own_event), None)
        if at is None or (variable.within and samples[at] - origin > variable.within * recording.sfreq + 1e-6):
            return None
        passed_breaks = bisect.bisect_left(ends, samples[at]) - bisect.bisect_right(ends, origin)
        if passed_breaks > 0 and not (
            variable.across_trials and recording.kind == "continuous" and not variable.is_delay
        ):
            return None
        reach = samples[at] + (-SAME_SAMPLE if places[at] in locks or forward < 0 else SAME_SAMPLE)
        passed_trials = bisect.bisect_left(trial_samples, reach) - bisect.bisect_right(
            trial_samples, origin + SAME_SAMPLE
        )
        return None if passed_trials > 0 and not variable.across_trials else recording.events[places[at]]

    result = []
    for candidate in candidates:
        in_stored_trial = candidate.stored_trial is not None and candidate.own_event is not None
        origin = recording.events[candidate.own_event or 0].sample if in_stored_trial else candidate.sample
        event = neighbour(candidate, forward * origin)
        written = stored[event.name] if event else None
        value: Value
        if variable.expected is not None:
            right = variable.expected.get(as_text(candidate.variables.get("condition", candidate.event)))
            is_right = not right if written is None else bool({written, labels[written]} & {*(right or ())})
            value = "" if right is None else "true" if is_right else "false"
        elif variable.field:
            value = math.nan if not event or (found := _field(event, variable.field)) is None else found
        elif variable.is_delay:
            value = round(abs(event.sample - origin) / recording.sfreq, 9) if event else math.nan
        else:
            value = "" if written is None else written if variable.take == "name" else labels[written]
        result.append(candidate.with_variables({name: value}, key, "Rename it, for example to 'my_NAME'"))
    describe(
        f"The trial variable {name} came from the {'next' if variable.next else 'previous'} event among "
        f"{', '.join(sorted(labels))}{f' within {variable.within:g} s' if variable.within else ''}."
    )
    return result


def _with_own_label(candidates: list[Candidate], name: str, labels: dict[str, str]) -> list[Candidate]:
    key = f"epochs.variables.{name}"
    stored = stored_names(labels, (Event(candidate.event, 0) for candidate in candidates), key)
    if unlabelled := {candidate.event for candidate in candidates if not candidate.reason} - stored.keys():
        warn(
            f"{key}: the event {listing(map(repr, sorted(unlabelled, key=natural_order)))} has no label, so designs "
            f"that use '{name}' leave its trials out. If they belong there, add it under `own`."
        )
    groups = {label: sorted(event for event in labels if labels[event] == label) for label in sorted(labels.values())}
    listed = "; ".join(f"{label}: {listing(events)}" for label, events in groups.items())
    describe(f"The trial variable {name} came from each trial's own event ({listed}).")
    label_of = {event: labels[written] for event, written in stored.items()}
    advice = "Rename it, for example to 'my_NAME'"
    return [each.with_variables({name: label_of.get(each.event, "")}, key, advice) for each in candidates]


def _warn_if_own_is_meant(name: str, variable: ContextVariable, trial_events: set[str]) -> None:
    """A study of sequence effects does mean the neighbouring trial, and says so by the variable's name."""
    way = "next" if variable.next else "previous"
    is_label = not (variable.is_delay or variable.field or variable.expected is not None)
    if trial_events and is_label and way[:4] not in name.casefold():
        warn(
            f"epochs.variables.{name}: `{way}` looks for the trials' own events, so each trial gets the label of the "
            f"{way} trial. For a trial's own label, write `own` in its place. If the {way} trial is meant, call the "
            f"variable '{way}_{name}'."
        )


def _field(event: Event, name: str) -> Value | None:
    return next((value for field, value in event.fields.items() if name in (field, event_field_name(field))), None)
