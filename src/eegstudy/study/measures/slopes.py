"""Settings under `measures.slopes` and `measures.power_slopes`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, Literal

from pydantic import Field

from eegstudy.study.measures.base import Measure
from eegstudy.study.settings.base import Names

if TYPE_CHECKING:
    from eegstudy.study.study import Study


class Slopes(Measure):
    name: ClassVar[str] = "slopes"
    function: ClassVar[str] = "eegstudy.measures.slopes:slopes"
    prefix: ClassVar[str] = "slope"
    dims: ClassVar[tuple[str, ...]] = ("channel", "time")

    predictors: Names = Field(description="Numeric variables of trials, fitted together in each subject's cells.")
    standardize: bool = Field(False, description="Give slopes per standard deviation of the predictor in that cell.")

    def variables(self) -> dict[str, tuple[str, ...]]:
        return {f"{self.prefix}_{name}": self.dims for name in self.predictors}

    def problems(self, study: "Study") -> Iterator[str]:
        for name in self.predictors:
            if name in study.subject_columns:
                yield f"predictors: '{name}' is a variable of subjects. Use it under a design's `covariates`."


class PowerSlopes(Slopes):
    name: ClassVar[str] = "power_slopes"
    source: ClassVar[Literal["epochs", "timef"]] = "timef"
    prefix: ClassVar[str] = "power_slope"
    dims: ClassVar[tuple[str, ...]] = ("channel", "freq", "time")
