"""Settings under `measures.scores`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from eegstudy.study.measures.base import Measure
from eegstudy.study.settings.base import Interval, Names, Settings

if TYPE_CHECKING:
    from eegstudy.study.study import Study

SCORES = ("mean_amplitude", "peak_amplitude", "peak_latency", "area", "area_latency")


class ScoreWindow(Settings):
    times: Interval = Field(description="Seconds, both ends included.")
    polarity: Literal["positive", "negative"] = Field("positive", description="Of the peak and the area.")


def _long_form(window: Any) -> Any:
    return {"times": window} if isinstance(window, list | tuple) else window


class Scores(Measure):
    name: ClassVar[str] = "scores"
    function: ClassVar[str] = "eegstudy.measures.scores:scores"
    needs_trials: ClassVar[bool] = False

    windows: dict[str, Annotated[ScoreWindow, BeforeValidator(_long_form)]] = Field(
        {}, description="By name: [start, end] in seconds, or {times, polarity}. Default: `epoch`, all from 0 s on."
    )
    regions: dict[str, Names] = Field(
        {}, description="Score the mean waveform of these named sets of channels. Default: score every channel."
    )
    peak_width: float = Field(
        0.012, ge=0, description="A local peak exceeds the mean of this many seconds on each side, and its neighbours."
    )
    fraction: float = Field(0.5, gt=0, lt=1, description="The share of the area that lies before `area_latency`.")
    bootstraps: int = Field(1000, ge=10, le=100_000, description="Resamples of the trials, for measurement errors.")
    seed: int | None = Field(None, ge=0, lt=2**32, description="Of the resamples. Default: the study's.")

    def variables(self) -> dict[str, tuple[str, ...]]:
        names = [*SCORES, *(f"{score}_sme" for score in SCORES), "is_local_peak"]
        return dict.fromkeys(names, ("region" if self.regions else "channel", "window"))

    def in_space(self, study: "Study", space: str) -> "Measure | None":
        return None if self.regions and space == "components" else self

    def problems(self, study: "Study") -> Iterator[str]:
        for name, window in self.windows.items():
            yield from study.config.epochs.outside(f"windows.{name}", window.times)
