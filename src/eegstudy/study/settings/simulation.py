"""Settings under `simulation`."""

from pydantic import Field

from eegstudy.study.settings.base import Names, Positive, Settings


class Gain(Settings):
    where: dict[str, Names] = Field(description="Values of `event`, or of columns of the tables, that must all hold.")
    gain: float = Field(description="The factor on the amplitude in those trials.")


class Source(Settings):
    near: str = Field(description="The electrode over the source.")
    amplitude: float = Field(description="At that electrode, in µV.")
    latency: float = Field(description="Of the peak, in seconds.")
    width: Positive = Field(0.05, description="Standard deviation of the envelope, in seconds.")
    freq: Positive | None = Field(None, description="Makes a burst at this frequency in Hz, of random phase.")
    effects: list[Gain] = Field([], description="Planted effects.")


class Simulation(Settings):
    montage: str = Field("biosemi16", description="A montage of MNE.")
    sfreq: Positive = Field(128, description="Sampling rate, in Hz.")
    events: dict[str, int] = Field(description="Event names, and how often each occurs in a recording.")
    interval: Positive = Field(2, description="Seconds between events.")
    noise: float = Field(5, ge=0, description="Standard deviation of the noise, in µV.")
    sources: dict[str, Source] = Field({}, description="The sources, by name.")
