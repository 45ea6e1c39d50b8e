"""Settings of the tests within a subject, which several measures share."""

from typing import Self

from pydantic import Field, model_validator

from eegstudy.config.base import Settings
from eegstudy.config.context import Context


class Significance(Settings):
    surrogates: int = Field(200, ge=0, le=100_000, description="How many; 0 leaves only Rayleigh's test.")
    alpha: float = Field(0.05, gt=0, lt=1, description="The level at which figures mask points.")
    fdr: bool = Field(False, description="Adjust p for the false discovery rate over each time-frequency plane.")
    seed: int | None = Field(None, ge=0, lt=2**32, description="Of the surrogates. Default: the study's.")

    @model_validator(mode="after")
    def _can_reach_alpha(self) -> Self:
        if self.surrogates and (self.surrogates + 1) * self.alpha < 1:
            raise ValueError(f"{self.surrogates} surrogates are too few for an alpha of {self.alpha:g}. Use more.")
        return self

    def seeded(self, context: Context) -> Self:
        return self if self.seed is not None else self.model_copy(update={"seed": context.seed})
