"""Settings under `analyses`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from eegstudy.errors import StudyError, listing, suggestion
from eegstudy.study.fitting_tests import misfit
from eegstudy.study.settings.base import Interval, Names, NamesOrNone, Positive, ResultName, Settings
from eegstudy.study.settings.designs import Design
from eegstudy.study.spaces import spaces_of

if TYPE_CHECKING:
    from eegstudy.study.study import Study

SELECTORS = {"channel": "channels", "freq": "freqs", "time": "times", "pair": "pairs", "window": "windows"}
FACTOR_OF_DIMENSION = {"channel": "region", "freq": "band", "time": "window"}


class Analysis(Settings):
    design: str = Field("conditions", description="The design's name.")
    space: str = Field("channels", description="The space in which the measure is taken.")
    measure: str = Field(description="Any variable of a measure file: `erp`, `spectrum`, `ersp`, `itc`, ...")
    channels: dict[str, Names] | Names | None = Field(
        None, description="Default: all but EOG and the like. A mapping makes the within factor `region`."
    )
    times: dict[str, Interval] | Interval | None = Field(
        None, description="Seconds, both ends included. A mapping makes the within factor `window`."
    )
    freqs: dict[str, Interval] | Interval | None = Field(
        None, description="Hz, both ends included. A mapping makes the within factor `band`."
    )
    pairs: Names | None = Field(None, description="For a measure of channel pairs: which ones. Default: all.")
    windows: Names | None = Field(None, description="For a measure with named windows: which ones. Default: all.")
    average: NamesOrNone = Field([], description="Dimensions to average; the rest are tested point by point.")
    test: Literal["anova", "t", "kruskal"] = Field("anova", description="The test.")
    correction: Literal["none", "fdr", "max", "cluster", "tfce"] = Field(
        "none", description="The correction over the points of a map."
    )
    permutations: int = Field(5000, ge=2, le=10_000_000, description="How many, the observed data included.")
    alpha: float = Field(0.05, gt=0, lt=1, description="The level at which points are marked as significant.")
    cluster_alpha: float = Field(0.05, gt=0, lt=1, description="The uncorrected p below which points form clusters.")
    tfce_step: Positive = Field(0.2, description="The step between TFCE's thresholds.")

    def selector(self, dim: str) -> object:
        return getattr(self, SELECTORS[dim]) if dim in SELECTORS else None

    def map_dims(self, dims: tuple[str, ...]) -> list[str]:
        """Those of a variable's dimensions that are tested point by point."""
        reduced = {*self.average, "window", *(dim for dim in dims if isinstance(self.selector(dim), dict))}
        return [dim for dim in dims if dim not in reduced]

    def problems(self, study: "Study") -> Iterator[str]:
        if self.design not in study.designs:
            yield f"design: there is no design '{self.design}'. {suggestion(self.design, study.designs)}"
            return
        try:
            measure = study.measure_with(self.measure)
        except StudyError as error:
            yield f"measure: {error}"
            return
        if self.space not in spaces_of(measure):
            yield (
                f"space: '{self.measure}' does not exist in '{self.space}'. "
                f"{suggestion(self.space, spaces_of(measure))}"
            )
        dims = measure.variables()[self.measure]
        for dim in self.average:
            if dim not in dims:
                yield f"average: '{self.measure}' has no dimension '{dim}'. {suggestion(dim, dims)}"
        for dim, key in SELECTORS.items():
            if dim not in dims and self.selector(dim) is not None:
                yield f"{key}: '{self.measure}' has the dimensions {listing(dims)}, and no {dim}. Remove this key."
            elif self.selector(dim) == {}:
                yield f"{key}: is empty. Fill it in or remove it."
        for times in self.times.values() if isinstance(self.times, dict) else [self.times]:
            yield from study.config.epochs.outside("times", times)
        if not self.map_dims(dims) and self.correction != "none":
            yield "correction: everything is averaged, so there are no points to correct over. Remove this key."
        design = study.designs[self.design]
        if study.levels_are_known(self.design) and "window" not in dims:
            within = {name: len(levels) for name, levels in design.within.items()}
            for dim, factor in FACTOR_OF_DIMENSION.items():
                if isinstance(named := self.selector(dim), dict):
                    within[factor] = len(named)
            between = {name: len(levels) for name, levels in design.between.items()}
            if problem := misfit(self.test, within, between, design.covariates):
                yield f"test: {problem}"


class AnalysisKeys(Settings):
    designs: dict[ResultName, Design] = Field({}, description="The designs, by name.")
    analyses: dict[ResultName, Analysis] = Field({}, description="The analyses, by name.")
