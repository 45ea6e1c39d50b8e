"""Settings under `designs`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from eegstudy.config.base import Names, NamesOrNone, Settings
from eegstudy.config.names import variable_name_problem
from eegstudy.errors import listing

MAX_CELLS = 10_000
SPLIT_FACTOR, HALVES = "half", ["odd", "even"]


def _named_levels(levels: Any) -> Any:
    if isinstance(levels, dict):
        return levels
    levels = levels if isinstance(levels, list) else [levels]
    if any(isinstance(level, list | dict) for level in levels):
        raise ValueError("list the levels, as [a, b], or name pooled ones, as {any: [a, b], other: c}.")
    if len(set(levels)) < len(levels):
        raise ValueError("a level is listed twice. List each once.")
    return {level: [level] for level in levels}


Levels = Annotated[dict[str, Names], Field(min_length=1), BeforeValidator(_named_levels)]


class Range(Settings):
    min: float | None = Field(None, description="The smallest value kept.")
    max: float | None = Field(None, description="The largest value kept.")

    @model_validator(mode="after")
    def _limits(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min lies above max. Swap them.")
        return self


class Design(Settings):
    epochs: str = Field("", description="The name of one of `epoch_sets`. Default: the trials of `epochs`.")
    within: dict[str, Levels] = Field({}, description="Trial variables and their levels; a mapping pools values.")
    between: dict[str, Levels] = Field({}, description="Variables of subjects and their levels.")
    covariates: NamesOrNone = Field([], description="Numeric variables of subjects; they are centred.")
    where: dict[str, Range | Names] = Field({}, description="Keep trials or subjects: a value, a list, or {min, max}.")
    min_trials: int = Field(1, ge=1, description="A subject with fewer trials in any cell is left out of analyses.")
    equal_counts: bool = Field(False, description="Draw each subject's cells down to their smallest, by `seed`.")
    split: Literal["odd_even"] | None = Field(
        None, description="Deal each cell's trials in turn to the levels `odd` and `even` of the within factor `half`."
    )

    def within_levels(self) -> dict[str, list[str]]:
        """The dimensions of a cell, as they are stored."""
        levels = {name: list(levels) for name, levels in self.within.items()}
        return levels | ({SPLIT_FACTOR: HALVES} if self.split else {})

    @field_validator("within", "between")
    @classmethod
    def _factors(cls, factors: dict[str, dict[str, list[str]]]) -> dict[str, dict[str, list[str]]]:
        n_cells = 1
        for name, levels in factors.items():
            if problem := variable_name_problem(name):
                raise ValueError(problem)
            values = [value for pooled in levels.values() for value in pooled]
            if twice := sorted({value for value in values if values.count(value) > 1}):
                raise ValueError(f"{name}: {listing(twice)} is in two levels, so would count twice. Keep it in one.")
            n_cells *= len(levels)
        if n_cells > MAX_CELLS:
            raise ValueError(f"{n_cells} cells are more than the limit of {MAX_CELLS}. Pool levels or drop a factor.")
        return dict(sorted(factors.items()))  # so that the order of keys changes no result
