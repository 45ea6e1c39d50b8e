"""Settings under `epochs`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from eegstudy.study.settings.base import Interval, Names, Settings

if TYPE_CHECKING:
    from eegstudy.study.study import Study

# Only a recording knows its sampling rate; before one is opened, a limit may overshoot by a sample at this rate.
SLOWEST_RATE = 50.0


class Epochs(Settings):
    events: dict[str, Names] | None = Field(
        None, min_length=1, description="Each condition's event names; gives the trial variable `condition`."
    )
    window: Interval | None = Field(None, description="Seconds around the event; start included, end excluded.")
    baseline: Interval | None = Field(None, description="Seconds whose mean is subtracted; both ends included.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        owners: dict[str, str] = {}
        for condition, names in (self.events or {}).items():
            for name in names:
                if owners.setdefault(name, condition) != condition:
                    raise ValueError(
                        f"the event '{name}' is given to both '{owners[name]}' and '{condition}'. "
                        "Give it to one, and pool conditions in a design."
                    )
        if self.window and self.window[0] == self.window[1]:
            raise ValueError("window has no length. Let it end after it starts.")
        return self

    def problems(self, study: "Study") -> Iterator[str]:
        yield from self.outside("baseline", self.baseline)
        if self.events and "condition" in study.recording_variables:
            yield (
                f"events: defines the variable 'condition', which is also a column of {study.config.recordings}. "
                "Rename the column, for example to 'task'."
            )

    def outside(self, key: str, times: tuple[float, float] | None) -> Iterator[str]:
        """The problem, if `times` plainly reach outside the epoch."""
        if not (self.window and times):
            return
        start, end = self.window
        if times[0] < start - 1 / SLOWEST_RATE or times[1] > end + 1 / SLOWEST_RATE:
            yield (
                f"{key}: [{times[0]:g}, {times[1]:g}] s reaches outside the epoch, [{start:g}, {end:g}] s. "
                "Choose times inside it, or widen epochs.window."
            )
