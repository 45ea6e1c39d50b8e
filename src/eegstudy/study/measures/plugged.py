"""A plug-in as an entry of the catalogue."""

from typing import TYPE_CHECKING, Any, ClassVar

from eegstudy.study.measures.base import Measure
from eegstudy.study.settings.plugins import MeasurePlugin

if TYPE_CHECKING:
    from eegstudy.study.study import Study


class PluginCall(Measure):
    """What the job of a plug-in's measure is told."""

    function: ClassVar[str] = "eegstudy.measures.plugged:plugged"
    needs_trials: ClassVar[bool] = False

    variable: str
    plugin: dict[str, Any]


class Plugged(Measure):
    plugin: ClassVar[MeasurePlugin]
    needs_trials: ClassVar[bool] = False

    def variables(self) -> dict[str, tuple[str, ...]]:
        return {self.name: ("channel", *self.plugin.dims)}

    def in_space(self, study: "Study", space: str) -> Measure:
        return PluginCall(variable=self.name, plugin=self.plugin.job(study.folder))


def plugged_measure(name: str, plugin: MeasurePlugin) -> type[Measure]:
    return type(name, (Plugged,), {"__module__": __name__, "name": name, "plugin": plugin})
