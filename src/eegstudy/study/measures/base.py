"""What the workflow needs to know of a measure without importing its numerical code."""

from typing import TYPE_CHECKING, Any, ClassVar, Literal

from eegstudy.study.settings.base import Settings

if TYPE_CHECKING:
    from eegstudy.study.study import Study


class Measure(Settings):
    name: ClassVar[str]  # its key under `measures`, its rule and its file
    function: ClassVar[str]  # "module:name" of a function (Trials, Cells, these settings) -> Dataset
    source: ClassVar[Literal["epochs", "timef"]] = "epochs"
    needs_scalp: ClassVar[bool] = False
    needs_trials: ClassVar[bool] = True  # False if it can also be taken from averaged files

    def variables(self) -> dict[str, tuple[str, ...]]:
        """Each variable that can be analysed, with its dimensions after those of the cell."""
        return {}

    def in_space(self, study: "Study", space: str) -> "Measure | None":
        """These settings as they apply in a space; None if nothing of them does."""
        return self

    def cell_settings(self) -> dict[str, Any]:
        """The settings that the cell job reads: a change in any other leaves its result alone."""
        return self.plain()
