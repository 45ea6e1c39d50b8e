"""Settings under `measures.timef`."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from eegstudy.study.measures.base import Measure
from eegstudy.study.measures.significance import Significance
from eegstudy.study.measures.transform import WAVELET_SIGMAS, Transform
from eegstudy.study.settings.base import Interval, Names

if TYPE_CHECKING:
    from eegstudy.study.study import Study


def above_nyquist(key: str, freq: float, sfreq: float | None) -> Iterator[str]:
    """The problem, if a sampling rate is known and cannot hold `freq`."""
    if sfreq and freq > sfreq / 2 * (1 + 1e-9):
        yield f"{key}: {freq:g} Hz is above the Nyquist frequency. Choose from 0 to {sfreq / 2:g} Hz."


class Timef(Transform, Measure):
    name: ClassVar[str] = "timef"
    function: ClassVar[str] = "eegstudy.measures.timef:timef"
    source: ClassVar[Literal["epochs", "timef"]] = "timef"

    baseline: Interval | None = Field(None, description="Of `ersp`, in seconds. Default: all times before 0.")
    baseline_mode: Literal["db", "percent", "z", "none", "1/f"] = Field(
        "db", description="How `ersp` is expressed. `none` is power in dB; `1/f` is power times frequency."
    )
    baseline_trials: Literal["average", "each", "full"] = Field(
        "average",
        description="Apply the baseline to the average, to each trial, or to the average of trials that were each "
        "scaled by their whole epoch.",
    )
    baseline_common: bool = Field(False, description="One baseline for all cells of a design, instead of one each.")
    subtract_erp: bool = Field(False, description="Subtract each cell's ERP from its trials first.")
    significance: Significance | None = Field(None, description="Test `ersp` and `itc` within each subject; `{}`.")
    temporary: bool = Field(False, description="Delete the single-trial coefficients once a run no longer needs them.")
    show: Names | None = Field(None, description="The channels that figures show. Default: the most responsive.")

    @property
    def has_baseline(self) -> bool:
        return self.baseline_mode not in ("none", "1/f")

    @model_validator(mode="after")
    def _one_baseline(self) -> Self:
        if not self.has_baseline and (self.baseline_common or self.baseline_trials != "average"):
            raise ValueError(
                f"baseline_mode: {self.baseline_mode} uses no baseline. Remove baseline_common and baseline_trials."
            )
        if self.baseline_common and self.baseline_trials == "each":
            raise ValueError("baseline_trials: each gives every trial its own baseline. Remove baseline_common.")
        return self

    def variables(self) -> dict[str, tuple[str, ...]]:
        names = ["power", "ersp", "wtav", "avwt", "induced", "itc", "itlc", "ppc"]
        return dict.fromkeys(names, ("channel", "freq", "time")) | {"baseline_power": ("channel", "freq")}

    def transform_settings(self) -> dict[str, Any]:
        return {key: value for key, value in self.plain().items() if key in Transform.model_fields}

    def cell_settings(self) -> dict[str, Any]:
        return {key: value for key, value in self.plain().items() if key not in ("temporary", "show")}

    def in_space(self, study: "Study", space: str) -> Self:
        return self.model_copy(update={"significance": self.significance.seeded(study)}) if self.significance else self

    def problems(self, study: "Study") -> Iterator[str]:
        yield from study.config.epochs.outside("baseline", self.baseline)
        if self.freqs:
            yield from above_nyquist("freqs", self.freqs[1], study.config.preprocess.resample)
        epoch = study.config.epochs.window
        if not (epoch and self.kind == "morlet" and self.freqs and self.freqs[0]):
            return
        length = 2 * WAVELET_SIGMAS * self.first_cycles / (2 * math.pi * self.freqs[0])
        if length > epoch[1] - epoch[0]:
            yield (
                f"freqs: the wavelet at {self.freqs[0]:g} Hz with {self.first_cycles:g} cycles lasts {length:.3g} s, "
                f"longer than the epoch ({epoch[1] - epoch[0]:g} s). Raise the lowest frequency, use fewer cycles, or "
                "widen epochs.window."
            )
