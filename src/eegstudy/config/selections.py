"""The keys by which a subject variable or a figure takes values from a measure, as an analysis does."""

from pydantic import Field

from eegstudy.config.analyses import Analysis, Pairs
from eegstudy.config.base import Interval, Names, NamesOrNone, Settings, validate
from eegstudy.config.variables import Variable


class Selection(Settings):
    design: str | None = Field(None, description="The design's name. Default: `conditions`.")
    space: str | None = Field(None, description="The space in which the measure is taken. Default: `channels`.")
    measure: str | None = Field(None, description="Any variable of a measure file.")
    channels: dict[str, Names] | Names | None = Field(None, description="As in an analysis; they are averaged.")
    cluster: dict[str, Names] | Names | None = Field(None, description="Clusters of components, as in an analysis.")
    clustering: str | None = Field(None, description="The clustering that `cluster` refers to, if there are several.")
    times: dict[str, Interval] | Interval | None = Field(None, description="Seconds, both ends included.")
    freqs: dict[str, Interval] | Interval | None = Field(None, description="Hz, both ends included.")
    phase_freqs: Interval | None = Field(None, description="For cross-frequency coupling: Hz, both ends included.")
    pairs: Pairs = Field(None, description="For a measure of channel pairs: which ones.")
    regions: Names | None = Field(None, description="For a measure with named regions: which ones.")
    windows: Names | None = Field(None, description="For a measure with named windows: which ones.")
    selectors: dict[str, Names] = {}  # as in an analysis
    average: NamesOrNone = Field([], description="Further dimensions to average.")

    def selected(self) -> dict[str, object]:
        """The keys of an analysis that are given."""
        return {key: value for key in Selection.model_fields if (value := getattr(self, key))}


class SubjectVariable(Selection):
    measure: str = Field(description="Any variable of a measure file.")

    def as_analysis(self, variable: Variable) -> Analysis:
        """Whatever is selected is averaged."""
        analysis = validate(Analysis, self.selected())
        chosen = [axis.name for axis in variable.axes if analysis.selector(axis) is not None]
        return analysis.model_copy(update={"average": list(dict.fromkeys([*self.average, *chosen]))})
