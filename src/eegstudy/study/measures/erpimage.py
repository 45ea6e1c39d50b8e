"""Settings under `measures.erpimage`."""

from typing import ClassVar

from pydantic import Field

from eegstudy.study.measures.base import Measure


class ErpImage(Measure):
    name: ClassVar[str] = "erpimage"
    function: ClassVar[str] = "eegstudy.measures.erpimage:erpimage"

    smooth: int = Field(1, ge=1, description="How many neighbouring trials are averaged into a row.")
    sort_by: str | None = Field(None, description="A trial variable. Default: the order of recording.")

    def variables(self) -> dict[str, tuple[str, ...]]:
        return {"erpimage": ("channel", "row", "time")}
