"""Settings under `measures.topography`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

from pydantic import Field

from eegstudy.study.measures.base import Measure
from eegstudy.study.settings.base import Interval

if TYPE_CHECKING:
    from eegstudy.study.study import Study


class Topography(Measure):
    name: ClassVar[str] = "topography"
    function: ClassVar[str] = "eegstudy.measures.topography:topography"
    needs_scalp: ClassVar[bool] = True
    needs_trials: ClassVar[bool] = False

    windows: dict[str, Interval] = Field({}, description="Named spans in seconds. Default: `epoch`, all of it.")

    def variables(self) -> dict[str, tuple[str, ...]]:
        return {"topography": ("window", "y", "x"), "electrode_values": ("window", "channel")}

    def problems(self, study: "Study") -> Iterator[str]:
        for name, times in self.windows.items():
            yield from study.config.epochs.outside(f"windows.{name}", times)
