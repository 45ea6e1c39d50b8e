"""Open all of a subject's files, and find their candidate trials."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from eegstudy.errors import StudyError, concerning, listing
from eegstudy.formats.candidates import Candidate, event_counts, find_candidates, fixed_pieces
from eegstudy.formats.channels import set_up_channels
from eegstudy.formats.readers import open_recording
from eegstudy.formats.recording import Recording
from eegstudy.notes import warn
from eegstudy.study.settings.channels import Channels
from eegstudy.study.settings.epochs import Epochs


@dataclass(frozen=True)
class Run:
    file: str
    variables: dict[str, str]  # its row of the recordings table
    recording: Recording
    candidates: list[Candidate]  # with the row's variables among their own
    window: tuple[float, float] | None = None  # of the trials, in seconds; None for the whole of stored trials


def open_runs(settings: dict[str, Any], folder: Path = Path(), pieces: float | None = None) -> list[Run]:
    """`settings` holds a subject's `recordings`, and the sections `channels` and `epochs`."""
    channels, epochs = Channels.model_validate(settings["channels"]), Epochs.model_validate(settings["epochs"])
    runs = []
    for row in settings["recordings"]:
        with concerning(row["file"]):
            recording = set_up_channels(open_recording(folder / row["file"]), channels)
            in_pieces = pieces and recording.kind == "continuous"
            found = fixed_pieces(recording, pieces) if pieces and in_pieces else find_candidates(recording, epochs)
            candidates = [_with_row(candidate, row["variables"]) for candidate in found]
        runs.append(
            Run(
                row["file"],
                row["variables"],
                recording,
                candidates,
                (0, pieces) if pieces and in_pieces else epochs.window,
            )
        )
    return runs


def _with_row(candidate: Candidate, row: dict[str, str]) -> Candidate:
    for name in row.keys() & candidate.variables.keys():
        raise StudyError(
            f"the variable '{name}' is defined twice: by the recordings table and by a field of the events. "
            f"Rename the column, for example to 'file_{name}'."
        )
    return replace(candidate, variables={**candidate.variables, **row})


def absent_events(runs: list[Run], epochs: Epochs) -> dict[str, Any]:
    """One subject may lack an event. This goes into their stores, so the group step can refuse a name that all lack."""
    counts = Counter(event.name for run in runs for event in run.recording.events)
    wanted = sorted(name for names in (epochs.events or {}).values() for name in names)
    absent = [name for name in wanted if name not in counts]
    if not absent:
        return {}
    message = f"epochs.events: {listing(map(repr, absent))} never occurs. The events are: {event_counts(counts)}."
    if absent == wanted:
        raise StudyError(f"{message} Correct the name.")
    warn(message)
    return {"absent_events": absent, "present_events": event_counts(counts)}
