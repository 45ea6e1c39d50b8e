"""Settings under `measures.field_power`."""

from typing import ClassVar

from pydantic import Field

from eegstudy.study.measures.base import Measure
from eegstudy.study.settings.base import Names


class FieldPower(Measure):
    name: ClassVar[str] = "field_power"
    function: ClassVar[str] = "eegstudy.measures.field_power:field_power"
    needs_scalp: ClassVar[bool] = True
    needs_trials: ClassVar[bool] = False

    regions: dict[str, Names] = Field({}, description="Named sets of channels, for the regional values.")

    def variables(self) -> dict[str, tuple[str, ...]]:
        regional = ["regional_gfp", "regional_power", "regional_rms"] if self.regions else []
        return {name: ("time",) for name in ("gfp", "global_power", "rms")} | dict.fromkeys(
            regional, ("region", "time")
        )
