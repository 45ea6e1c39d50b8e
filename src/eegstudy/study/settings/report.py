"""Settings under `report`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from eegstudy.errors import StudyError, suggestion
from eegstudy.study.settings.base import Interval, NamesOrNone, ResultName, Settings
from eegstudy.study.spaces import SPACES

if TYPE_CHECKING:
    from eegstudy.study.study import Study

MOVIE_DIMS = (("channel", "time"), ("channel", "freq", "time"))


class Movie(Settings):
    measure: str = Field("erp", description="The variable whose grand averages are shown, a head for each cell.")
    design: str = Field("conditions", description="The design of those cells.")
    space: str = Field("channels", description="`channels`, `csd` or `sources`.")
    analysis: str | None = Field(None, description="Instead, an analysis's statistic, a head for each effect.")
    times: Interval | None = Field(None, description="Seconds, both ends included. Default: all.")
    freqs: Interval | None = Field(
        None, description="Hz to average. Default: all, or for a statistic the frequency of its peak."
    )
    frames: int = Field(60, ge=1, le=1000, description="The most frames; they are spread evenly over `times`.")
    fps: float = Field(10, ge=0.5, le=50, description="Frames per second.")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.analysis and (extra := sorted(self.model_fields_set & {"measure", "design", "space"})):
            raise ValueError(f"the analysis already sets {', '.join(extra)}. Remove it here.")
        return self

    def problems(self, study: "Study") -> Iterator[str]:
        analyses = study.config.analyses
        if self.analysis and self.analysis not in analyses:
            yield f"analysis: there is no analysis '{self.analysis}'. {suggestion(self.analysis, analyses)}"
            return
        source = analyses[self.analysis] if self.analysis else self
        key = "analysis" if self.analysis else "measure"
        try:
            dims = study.measure_with(source.measure).variables()[source.measure]
        except StudyError as error:
            yield f"{key}: {error}"
            return
        if self.analysis:
            dims = tuple(analyses[self.analysis].map_dims(dims))
        if dims not in MOVIE_DIMS:
            yield f"{key}: a movie needs a value for each channel and time. Choose one that has both."
        elif self.freqs and "freq" not in dims:
            yield "freqs: this has no frequencies. Remove the key."
        if source.design not in study.designs:
            yield f"design: there is no design '{source.design}'. {suggestion(source.design, study.designs)}"
        if source.space not in (spaces := [space for space in SPACES if space != "components"]):
            yield f"space: '{source.space}' has no place on the head. {suggestion(source.space, spaces)}"
        yield from study.config.epochs.outside("times", self.times)


class Report(Settings):
    title: str = Field("EEG study", max_length=300, description="Of the report and the slides.")
    channels: NamesOrNone = Field(
        [], description="Whose mean the grand-average curves show. Default: the channel with the largest ERP."
    )
    explorer_megabytes: float = Field(
        13, ge=0, le=2000, description="The room for the explorer's data, in MB; what does not fit is named there."
    )
    slides: bool = Field(False, description="Also make report/slides.pptx, with a slide for each effect.")
    movies: dict[ResultName, Movie] = Field({}, description="Movies of maps over time, as report/movies/NAME.gif.")


class ReportKeys(Settings):
    report: Report = Field(default_factory=Report, description="The report, its slides and its movies.")
