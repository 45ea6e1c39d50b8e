"""The settings of one filter under `preprocess`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from eegstudy.config.base import Positive, Settings

MAX_BUTTERWORTH_ORDER = 20


def short_for(key: str) -> BeforeValidator:
    """Let a bare value stand for the mapping {key: value}."""
    return BeforeValidator(lambda given: given if given is None or isinstance(given, dict | Settings) else {key: given})


def listed(given: object) -> object:
    return given if isinstance(given, list | tuple) else [given]


class Filter(Settings):
    type: Literal["fir", "butterworth"] = Field("fir", description="Either is applied without phase shift.")
    order: int | None = Field(
        None,
        ge=1,
        le=2_000_000,
        description="FIR: an even number, the taps less one. Butterworth: of one pass; default 6, for a band 4.",
    )
    transition: Positive | None = Field(
        None, description="FIR: width of the transition band, in Hz. Default: as in MNE and EEGLAB."
    )

    @model_validator(mode="after")
    def _one_steepness(self) -> Self:
        if self.order and self.transition:
            raise ValueError("order and transition both set the steepness. Keep one.")
        if self.type == "butterworth" and self.transition:
            raise ValueError("a Butterworth filter has no transition width. Give its order.")
        if self.type == "butterworth" and self.order and self.order > MAX_BUTTERWORTH_ORDER:
            raise ValueError(
                f"order {self.order} is too high for a Butterworth filter. Use {MAX_BUTTERWORTH_ORDER} or less."
            )
        if self.type == "fir" and self.order and self.order % 2:
            raise ValueError(f"an FIR filter without phase shift needs an even order. Use {self.order + 1}.")
        return self


class EdgeFilter(Filter):
    freq: Positive = Field(description="In Hz: the edge of the passband (FIR), or the -6 dB point (Butterworth).")


class BandFilter(Filter):
    freqs: tuple[Positive, Positive] = Field(description="The lower and the upper edge, in Hz.")

    @model_validator(mode="after")
    def _band_exists(self) -> Self:
        if self.freqs[0] >= self.freqs[1]:
            raise ValueError("the lower edge must come first, and lie below the upper one.")
        return self


class Notch(Filter):
    freqs: Annotated[list[Positive], BeforeValidator(listed)] = Field(
        min_length=1, max_length=100, description="The line frequency and any harmonics, in Hz."
    )
    width: Positive = Field(1, description="Of each stop band, in Hz.")


Edge = Annotated[EdgeFilter | None, short_for("freq")]
Band = Annotated[BandFilter | None, short_for("freqs")]
Notches = Annotated[Notch | None, short_for("freqs")]
