"""Settings under `artifacts`, `eog_regression` and `exclude`."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from eegstudy.config.base import Interval, Names, Positive, Settings
from eegstudy.config.context import Context
from eegstudy.config.filters import listed, short_for

LIMIT_KINDS = ("absolute", "peak_to_peak", "step", "trend", "probability", "kurtosis", "spectrum")
DEFAULT_PEAK_TO_PEAK = 200.0
MAX_INTERPOLATED = 0.3

Share = Annotated[float, Field(ge=0, le=1)]


def _switch(given: object) -> object:
    if isinstance(given, bool | str):
        word = str(given).casefold()
        if word not in ("true", "yes", "on", "false", "no", "off", "", "null", "~"):
            raise ValueError(f"found '{given}'. Write true, false, or a mapping of settings.")
        return {} if word in ("true", "yes", "on") else None
    return given


SWITCH = BeforeValidator(_switch)  # `true` stands for the defaults, `false` for leaving the step out


class Scope(Settings):
    channels: Names | None = Field(None, description="The channels judged. Default: those of `artifacts`.")
    times: Interval | None = Field(None, description="The seconds judged. Default: those of `artifacts`.")

    def problems(self, context: Context) -> Iterator[str]:
        yield from context.outside("times", self.times)


class Limit(Scope):
    limit: Positive = Field(description="In µV; for `probability` and `kurtosis` in SD; for `spectrum` in dB.")


class StepLimit(Limit):
    window: Positive = Field(0.2, description="Seconds of the moving window whose two halves are compared.")


class TrendLimit(Limit):
    r2: Share = Field(0.3, description="The least share of variance that the line must explain.")


class SpectrumLimit(Limit):
    freqs: Interval = Field((20, 40), description="The band, in Hz.")


class TimefOutliers(Scope):
    freqs: Interval | None = Field(None, description="The band, in Hz. Default: what the data hold of 20 to 60 Hz.")
    limit: Positive = Field(5, description="In robust SD of the logarithm of a channel's peak power in the band.")


LISTED, BARE = BeforeValidator(listed), short_for("limit")
Limits = Annotated[list[Annotated[Limit, BARE]], LISTED]


class Artifacts(Settings):
    method: Literal["threshold", "statistical"] = Field(
        "threshold",
        description=f"`threshold` applies the limits below; given none, peak_to_peak is {DEFAULT_PEAK_TO_PEAK:g} µV, "
        "or twice a channel's median where that is more. "
        "`statistical` finds its own limits and interpolates channels; any limits below then judge the result.",
    )
    channels: Names | None = Field(None, description="The channels judged. Default: all on the scalp.")
    times: Interval | None = Field(None, description="The seconds judged. Default: the whole trial.")
    deviations: Positive = Field(4, description="`statistical`: a limit lies this many robust SD above the median.")
    max_mended: Share = Field(
        MAX_INTERPOLATED, description="`statistical`: the largest share of channels interpolated in a trial."
    )
    max_error: Positive | None = Field(
        None,
        description="`statistical`: the largest relative error in reconstructing a test topography. "
        "Default: 0.5; for few electrodes up to 0.9, so that any single one can be interpolated.",
    )
    absolute: Limits = Field([], description="The largest distance from zero, after the baseline.")
    peak_to_peak: Limits = Field([], description="The largest distance between maximum and minimum.")
    step: Annotated[list[Annotated[StepLimit, BARE]], LISTED] = Field(
        [], description="The largest difference between the means of a moving window's halves."
    )
    trend: Annotated[list[Annotated[TrendLimit, BARE]], LISTED] = Field(
        [], description="The largest rise or fall of a fitted line over the times judged."
    )
    probability: Limits = Field([], description="How much less probable than the mean a trial's values may be.")
    kurtosis: Limits = Field([], description="How far a trial's kurtosis may lie from the mean.")
    spectrum: Annotated[list[Annotated[SpectrumLimit, BARE]], LISTED] = Field(
        [], description="How far a trial's power in a band may lie above the channel's mean."
    )
    timef: Annotated[TimefOutliers | None, SWITCH] = Field(
        None, description="Drop trials whose normalised wavelet power in a band stands out."
    )

    @model_validator(mode="after")
    def _keys_fit_the_method(self) -> Self:
        for name in ("deviations", "max_mended", "max_error"):
            if self.method != "statistical" and getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f"{name} belongs to `method: statistical`. Set that, or remove {name}.")
        return self

    def limits(self) -> list[tuple[str, Limit]]:
        return [(kind, limit) for kind in LIMIT_KINDS for limit in getattr(self, kind)]

    def problems(self, context: Context) -> Iterator[str]:
        yield from context.outside("times", self.times)
        for kind, limit in self.limits():
            yield from (f"{kind}.{problem}" for problem in limit.problems(context))


class EogRegression(Settings):
    channels: Names | None = Field(None, description="The eye channels. Default: all of that type.")
    vertical: str | None = Field(None, description="The one in which to find blinks. Default: where they are largest.")
    blink: Positive = Field(50, description="The least height of a blink in the vertical channel, in µV.")
    by: Names | None = Field(
        None, description="Trial variables whose cells' ERPs are removed before the fit. Default: the condition."
    )


class Exclusion(Settings):
    min_trials: int | None = Field(None, ge=1, description="The fewest trials that a subject must keep.")
    min_trials_per_condition: int | None = Field(None, ge=1, description="The same, for each condition.")
    min_share: Share | None = Field(None, description="The smallest share of their trials that they must keep.")
    max_bad_channels: int | None = Field(None, ge=0, description="The most channels interpolated in a whole file.")
    max_noise: Positive | None = Field(None, description="The most noise left in their ERP, in µV.")
