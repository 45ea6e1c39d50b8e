"""Settings under `measures.timef`."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from eegstudy.study.measures.base import Measure
from eegstudy.study.settings.base import Interval, Positive, Settings

if TYPE_CHECKING:
    from eegstudy.study.study import Study

WAVELET_SIGMAS = 3.5  # half a wavelet's length, in standard deviations of its envelope


class Transform(Settings):
    """The settings on which the single-trial coefficients depend."""

    freqs: Interval = Field((3, 40), description="Lowest and highest frequency, in Hz.")
    n_freqs: int = Field(20, ge=1, le=2000, description="How many frequencies.")
    spacing: Literal["linear", "log"] = Field("linear", description="Of the frequencies.")
    cycles: Positive | tuple[Positive, float] = Field(
        (3, 0.5), description="As EEGLAB reads them: one count, [first, last], or [first, factor below 1]."
    )
    step: Positive | None = Field(None, description="Output times are the multiples of this, in seconds.")
    n_times: int | None = Field(None, ge=1, description="EEGLAB's output times instead. Default without `step`: 200.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.step and self.n_times:
            raise ValueError("step and n_times both set the output times. Keep one.")
        if self.freqs[0] <= 0:
            raise ValueError("freqs must start above 0 Hz.")
        if (self.n_freqs == 1) != (self.freqs[0] == self.freqs[1]):
            raise ValueError("one frequency needs both n_freqs: 1 and equal limits in freqs.")
        if isinstance(self.cycles, tuple) and self.cycles[1] < 0:
            raise ValueError("the second value of cycles cannot be negative.")
        return self

    def cycle_range(self) -> tuple[float, float]:
        """The number of cycles at the lowest and at the highest frequency."""
        if not isinstance(self.cycles, tuple):
            return self.cycles, self.cycles
        first, second = self.cycles
        return first, second if second >= 1 else first * self.freqs[1] / self.freqs[0] * (1 - second)


class Timef(Transform, Measure):
    name: ClassVar[str] = "timef"
    function: ClassVar[str] = "eegstudy.measures.timef:timef"
    source: ClassVar[Literal["epochs", "timef"]] = "timef"

    baseline: Interval | None = Field(None, description="Of `ersp`, in seconds. Default: all times before 0.")

    def variables(self) -> dict[str, tuple[str, ...]]:
        return dict.fromkeys(["power", "ersp", "wtav", "avwt", "induced", "itc", "itlc"], ("channel", "freq", "time"))

    def transform_settings(self) -> dict[str, Any]:
        return {key: value for key, value in self.plain().items() if key in Transform.model_fields}

    def problems(self, study: "Study") -> Iterator[str]:
        yield from study.config.epochs.outside("baseline", self.baseline)
        window = study.config.epochs.window
        cycles = self.cycle_range()[0]
        length = 2 * WAVELET_SIGMAS * cycles / (2 * math.pi * self.freqs[0])
        if window and length > window[1] - window[0]:
            yield (
                f"freqs: the wavelet at {self.freqs[0]:g} Hz with {cycles:g} cycles lasts {length:.3g} s, longer than "
                f"the epoch ({window[1] - window[0]:g} s). Raise the lowest frequency, use fewer cycles, or "
                "widen epochs.window."
            )
