"""The settings under `measures.timef` on which the single-trial coefficients depend."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from eegstudy.config.base import Interval, Positive, Settings

WAVELET_SIGMAS = 3.5  # half a wavelet's length, in standard deviations of its envelope

Method = Literal["morlet", "stft", "multitaper", "hilbert"]
METHODS_OF_KEY: dict[str, tuple[Method, ...]] = {
    "window": ("stft", "multitaper"),
    "time_bandwidth": ("multitaper",),
    "bandwidth": ("hilbert",),
}


class Transform(Settings):
    method: Method | None = Field(None, description="The transform. Default: `morlet`, or `stft` with `cycles: 0`.")
    freqs: Interval | None = Field(
        None, description="Lowest and highest frequency, in Hz. Default, as in EEGLAB: the lowest that fits, to 50."
    )
    n_freqs: int | None = Field(
        None, ge=1, le=2000, description="How many frequencies. Default: as many as EEGLAB's grid has in `freqs`."
    )
    spacing: Literal["linear", "log"] = Field("linear", description="Of the frequencies.")
    cycles: Annotated[float, Field(ge=0, le=1e4)] | tuple[Positive, float] = Field(
        (3, 0.5),
        description="As EEGLAB reads them: one count, [first, last], [first, factor below 1], or 0 for `stft`.",
    )
    window: Positive | None = Field(
        None, description="For `stft` and `multitaper`: one length for all frequencies, in seconds."
    )
    pad_ratio: int = Field(2, ge=1, le=64, description="How many times finer than 1/window the frequency grid is.")
    time_bandwidth: float | None = Field(
        None, ge=2, le=50, description="For `multitaper`: window times full bandwidth; one taper fewer. Default: 4."
    )
    bandwidth: Positive | None = Field(
        None, description="For `hilbert`: each band's width at -6 dB, in Hz. Default: that of a wavelet of `cycles`."
    )
    step: Positive | None = Field(None, description="Output times are the multiples of this, in seconds.")
    n_times: int | None = Field(None, ge=1, description="EEGLAB's output times instead. Default without `step`: 200.")

    @property
    def kind(self) -> Method:
        return self.method or ("stft" if self.cycles == 0 else "morlet")

    @property
    def uses_cycles(self) -> bool:
        return self.kind != "stft" and not self.window and not self.bandwidth

    @property
    def first_cycles(self) -> float:
        return self.cycles[0] if isinstance(self.cycles, tuple) else self.cycles

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.step and self.n_times:
            raise ValueError("step and n_times both set the output times. Keep one.")
        for key, methods in METHODS_OF_KEY.items():
            if getattr(self, key) and self.kind not in methods:
                raise ValueError(f"{key} belongs to the method {' or '.join(methods)}, not {self.kind}. Remove it.")
        if self.cycles == 0 and self.kind != "stft":
            raise ValueError(f"cycles: 0 means the method stft, not {self.kind}. Remove one of the two keys.")
        if not self.uses_cycles and self.cycles not in (0, Transform.model_fields["cycles"].default):
            raise ValueError("cycles has no effect here, as the window is the same at all frequencies. Remove it.")
        if isinstance(self.cycles, tuple) and self.cycles[1] < 0:
            raise ValueError("the second value of cycles cannot be negative.")
        if self.freqs and (self.freqs[0] < 0 or self.freqs[1] <= 0):
            raise ValueError("freqs must lie above 0 Hz; a lower limit of 0 means the lowest that fits.")
        single = bool(self.freqs and self.freqs[0] == self.freqs[1])
        if self.n_freqs and (self.n_freqs == 1) != single:
            raise ValueError("one frequency needs both n_freqs: 1 and equal limits in freqs.")
        return self

    def cycle_range(self, low: float, high: float) -> tuple[float, float]:
        """The number of cycles at the lowest and at the highest frequency."""
        if not isinstance(self.cycles, tuple) or low == high:
            return self.first_cycles, self.first_cycles
        first, second = self.cycles
        return first, second if second >= 1 else first * high / low * (1 - second)
