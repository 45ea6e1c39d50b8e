"""Settings under `simulation`."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from eegstudy.config.base import Names, Positive, Settings
from eegstudy.errors import suggestion

MAX_ECCENTRICITY = 0.84  # of the head's radius: inside the brain
MAX_EVENTS = 100_000
SINGLE_FILE_ENDINGS = (".fif", ".edf")

Vector = tuple[float, float, float]
Spread = Annotated[float, Field(ge=0)]


class Effect(Settings):
    where: dict[str, Names] = Field(description="Values of `event`, or of columns of the tables, that must all hold.")
    gain: float = Field(1, description="The factor on the amplitude in those trials.")
    shift: float = Field(0, description="Added to the latency in those trials, in seconds.")


class Variation(Settings):
    amplitude: Spread = Field(0, le=3, description="Standard deviation of the amplitude, as a share of it.")
    latency: Spread = Field(0, description="Standard deviation of the latency, in seconds.")


class Source(Settings):
    near: str | None = Field(None, description="The electrode under which the dipole lies.")
    eccentricity: Spread = Field(
        0.7, le=MAX_ECCENTRICITY, description="With `near`: the distance from the centre, as a share of the radius."
    )
    position: Vector | None = Field(None, description="Instead of `near`: metres from the centre; right, front, up.")
    orientation: Literal["radial"] | Vector = Field("radial", description="`radial`, or a direction: right, front, up.")
    amplitude: float = Field(description="At the electrode where it is largest, in µV.")
    latency: float = Field(description="Of the waveform's middle, in seconds.")
    width: Positive = Field(0.05, description="Standard deviation of the Gaussian envelope, in seconds.")
    freq: Positive | tuple[Positive, Positive] | None = Field(
        None, description="In Hz. One makes a burst; two a chirp, from two widths before the middle to two after."
    )
    phase_locked: bool = Field(False, description="Whether a burst or chirp has the same phase in every trial.")
    samples: list[float] | None = Field(
        None, min_length=2, description="Your own waveform instead, at `sfreq`; it multiplies the amplitude."
    )
    trials: Variation = Field(default_factory=Variation, description="Variation over trials.")
    subjects: Variation = Field(default_factory=Variation, description="Variation over subjects.")
    effects: list[Effect] = Field([], description="Planted effects.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.near is None) == (self.position is None):
            raise ValueError("give either near or position.")
        if self.orientation == (0, 0, 0) or (self.orientation == "radial" and self._is_central()):
            raise ValueError("this gives the dipole no direction. Give an orientation such as [0, 0, 1].")
        if self.samples and self.freq:
            raise ValueError("samples and freq both set the waveform. Keep one.")
        return self

    def _is_central(self) -> bool:
        return self.position == (0, 0, 0) if self.position else self.eccentricity == 0


class Noise(Settings):
    sensor: Spread = Field(2, description="Independent in each channel: its standard deviation, in µV.")
    brain: Spread = Field(4, description="From many random dipoles: its root mean square over channels, in µV.")
    exponent: Spread = Field(1, le=4, description="The brain noise's power falls as 1/f to this; 0 is white.")
    smoothing: Spread = Field(0, description="Correlates both noises in time, by a Gaussian of this many seconds.")
    trials: Spread = Field(0, le=3, description="Standard deviation of the noise's size over trials, as a share.")
    subjects: Spread = Field(0, le=3, description="The same over subjects.")

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, given: object) -> object:
        return {"sensor": given, "brain": 0} if isinstance(given, str | int | float) and given != "" else given


class Blinks(Settings):
    rate: Spread = Field(0, le=120, description="Blinks in a minute.")
    amplitude: Positive = Field(100, description="At the electrode where it is largest, in µV.")
    channel: str | None = Field(
        None, description="Adds an eye channel of this name, with the blinks three times as large."
    )


class Simulation(Settings):
    montage: str = Field("biosemi16", description="A montage of MNE, or a position file.")
    sfreq: Positive = Field(128, le=100_000, description="Sampling rate, in Hz.")
    events: dict[str, Annotated[int, Field(ge=1)]] = Field(
        min_length=1, description="Event names, and how often each occurs in a recording."
    )
    interval: Positive = Field(2, description="The least time between events, in seconds.")
    jitter: Spread = Field(0, description="Up to this many seconds are added to each interval.")
    noise: Noise = Field(default_factory=Noise, description="A number alone is white sensor noise, in µV.")
    blinks: Blinks = Field(default_factory=Blinks, description="By default there are none.")
    sources: dict[str, Source] = Field({}, description="The dipoles, by name.")

    @model_validator(mode="after")
    def _can_be_sampled(self) -> Self:
        if sum(self.events.values()) > MAX_EVENTS:
            raise ValueError(f"more than the limit of {MAX_EVENTS} events in a recording. Use several runs.")
        if self.interval * self.sfreq < 2:
            raise ValueError("interval is shorter than two samples. Lengthen it, or raise sfreq.")
        for name, source in self.sources.items():
            highest = max(source.freq) if isinstance(source.freq, tuple) else source.freq or 0
            if highest >= self.sfreq / 2:
                raise ValueError(f"sources.{name}.freq: {highest:g} Hz needs an sfreq above {2 * highest:g}. Raise it.")
        return self

    def idle_effects(self, variables: Mapping[str, list[str]]) -> Iterator[str]:
        """Effects that name what no trial has."""
        variables = {**variables, "event": list(self.events)}
        for name, source in self.sources.items():
            for variable, values in (item for effect in source.effects for item in effect.where.items()):
                key = f"sources.{name}.effects"
                if variable not in variables:
                    yield f"{key}: there is no variable '{variable}'. {suggestion(variable, variables)}"
                    continue
                for value in sorted(set(values) - set(variables[variable])):
                    yield f"{key}: {variable} is never '{value}'. {suggestion(value, variables[variable])}"
