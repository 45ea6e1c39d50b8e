"""The steps under `preprocess` that need a whole recording: `zapline` and `asr`."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from eegstudy.config.base import Interval, Names, Positive, Settings

ROOM_FOR_LINE = 3.0  # Hz that a harmonic must lie below the Nyquist frequency


def _line_frequency(given: object) -> object:
    if given is None or isinstance(given, dict | Settings):
        return given
    word = str(given).casefold()
    if word in ("true", "yes", "on") or isinstance(given, list):
        raise ValueError(f"found '{given}'. Give the one frequency of the mains, 50 or 60; its harmonics are included.")
    return None if word in ("false", "no", "off") else {"freq": given}


class Zapline(Settings):
    freq: float = Field(ge=10, description="Of the mains, in Hz. Its harmonics are removed too.")
    n_remove: int | None = Field(
        None, ge=1, description="Components to remove at each harmonic. Default: those that exceed the background."
    )


LINE_FREQUENCY = BeforeValidator(_line_frequency)


class Calibration(Settings):
    times: Interval | None = Field(None, description="Seconds from the start of each recording.")
    span: tuple[Names, Names] | str | None = Field(
        None, description="A name under `epochs.spans`, an event that has a duration, or [start, end] markers."
    )

    def wording(self) -> str:
        if self.times:
            return f"the time from {self.times[0]:g} to {self.times[1]:g} s"
        if isinstance(self.span, tuple):
            return f"the time from the event {' or '.join(self.span[0])} to {' or '.join(self.span[1])}"
        return f"the duration of the event {self.span}"


def _calibration(given: object) -> object:
    if isinstance(given, list):
        raise ValueError("a list could be seconds or events. Write {times: [0, 60]} or {span: [start, end]}.")
    if isinstance(given, dict) and sum(value is not None for value in given.values()) != 1:
        raise ValueError("give either `times` or `span`.")
    return given if given is None or isinstance(given, dict | Settings) else {"span": given}


class Asr(Settings):
    cutoff: Positive = Field(
        20, description="A burst exceeds the calibration data by this many standard deviations. Lower removes more."
    )
    action: Literal["repair", "mark"] = Field(
        "repair", description="Reconstruct bursts, or leave them and reject the trials that reach into them."
    )
    calibration: Annotated[Calibration | None, BeforeValidator(_calibration)] = Field(
        None, description="The name of a span, or a mapping. Default: each recording's own clean stretches."
    )
