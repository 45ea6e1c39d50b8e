"""Settings under `tracking` and `influence`: tables made from one subject's single-trial coefficients."""

from typing import Literal, Self

from pydantic import Field, model_validator

from eegstudy.config.base import Interval, Names, ResultName, Settings
from eegstudy.config.measures.coherence import Point


class _OfCells(Settings):
    design: str = Field("conditions", description="The design whose cells are taken one by one.")
    space: str = Field("channels", description="The space.")


class Tracking(_OfCells):
    steps: int = Field(3, ge=1, le=50, description="How many links follow the ITC maximum.")
    channels: Names | None = Field(None, description="Where to search. Default: all but EOG and the like.")
    freqs: Interval | None = Field(None, description="Where to search, in Hz. Default: all.")
    times: Interval | None = Field(None, description="Where to search, in seconds. Default: all.")
    forward: bool = Field(False, description="Let no link go back in time.")
    skip_distance: float = Field(
        0.04, ge=0, le=0.5, description="Channels up to this far from a seed's are skipped altogether, in metres."
    )
    skip_time: float | None = Field(
        None, ge=0, description="With `skip_freq`, the spot around a seed that is skipped in all channels, in seconds."
    )
    skip_freq: float | None = Field(None, ge=0, description="In Hz. Default of both: as far as the windows overlap.")


class Influence(Point, _OfCells):
    measure: Literal[
        "itc", "itlc", "ersp", "power", "wtav", "avwt", "induced", "phase_coherence", "linear_coherence"
    ] = Field("itc", description="What the trials have an influence on.")
    partner: str | None = Field(None, description="For coherence: the second channel.")
    bootstraps: int = Field(1000, ge=50, le=100_000, description="How many samples of the trials are drawn.")

    @model_validator(mode="after")
    def _partner_for_coherence(self) -> Self:
        if self.measure.endswith("_coherence") != bool(self.partner):
            raise ValueError(
                "partner goes with the measures phase_coherence and linear_coherence. Give both or neither."
            )
        return self


class TrackingKeys(Settings):
    tracking: dict[ResultName, Tracking] = Field({}, description="Chains of coherent points in each subject, by name.")
    influence: dict[ResultName, Influence] = Field({}, description="Points at which trials are weighed, by name.")
