"""Settings under `preprocess`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from eegstudy.study.settings.base import Names, Positive, Settings


class Preprocess(Settings):
    highpass: Positive | None = Field(None, description="Lower edge of the passband, in Hz.")
    lowpass: Positive | None = Field(None, description="Upper edge of the passband, in Hz.")
    resample: Positive | None = Field(None, description="New sampling rate, in Hz.")
    reference: Literal["average"] | Names | None = Field(None, description="`average`, or channels to average.")

    @model_validator(mode="after")
    def _passband_exists(self) -> Self:
        if self.highpass and self.lowpass and self.highpass >= self.lowpass:
            raise ValueError(
                f"highpass ({self.highpass:g} Hz) must lie below lowpass ({self.lowpass:g} Hz). Swap them."
            )
        return self


class CleaningKeys(Settings):
    preprocess: Preprocess = Field(default_factory=Preprocess, description="Nothing is done unless asked for.")
    decisions: str | None = Field(
        None, description="The table of a person's decisions. Default: config/decisions.tsv, if it exists."
    )
