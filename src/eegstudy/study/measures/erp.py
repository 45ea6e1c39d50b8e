"""Settings under `measures.erp`."""

from typing import ClassVar

from eegstudy.study.measures.base import Measure


class Erp(Measure):
    name: ClassVar[str] = "erp"
    function: ClassVar[str] = "eegstudy.measures.erp:erp"
    needs_trials: ClassVar[bool] = False

    def variables(self) -> dict[str, tuple[str, ...]]:
        return dict.fromkeys(["erp", "sem"], ("channel", "time"))
