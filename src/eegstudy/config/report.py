"""Settings under `report`."""

from typing import Self

from pydantic import Field, model_validator

from eegstudy.config.base import Interval, NamesOrNone, ResultName, Settings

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
        if self.analysis and (
            extra := [
                key for key in ("design", "measure", "space") if getattr(self, key) != Movie.model_fields[key].default
            ]
        ):
            raise ValueError(f"the analysis already sets {', '.join(extra)}. Remove it here.")
        return self


class Report(Settings):
    title: str = Field("EEG study", max_length=300, description="Of the report and the slides.")
    channels: NamesOrNone = Field(
        [], description="Whose mean the grand-average curves show. Default: the channel with the largest ERP."
    )
    all_figures: bool = Field(
        False,
        description="Also draw 3-D views of scalp maps, more of the ITC, and all channels of every measure and design.",
    )
    explorer_megabytes: float = Field(
        13, ge=0, le=2000, description="The room for the explorer's data, in MB; what does not fit is named there."
    )
    slides: bool = Field(False, description="Also make report/slides.pptx, with a slide for each effect.")
    movies: dict[ResultName, Movie] = Field({}, description="Movies of maps over time, as report/movies/NAME.gif.")


class ReportKeys(Settings):
    report: Report = Field(default_factory=Report, description="The report, its slides and its movies.")
