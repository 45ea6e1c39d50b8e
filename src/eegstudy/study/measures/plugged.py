"""A plug-in as an entry of the catalogue."""

from typing import ClassVar

from eegstudy.study.measures.base import Measure
from eegstudy.study.settings.plugins import MeasurePlugin


class Plugged(Measure):
    function: ClassVar[str] = "eegstudy.measures.plugged:plugged"
    plugin: ClassVar[MeasurePlugin]

    def variables(self) -> dict[str, tuple[str, ...]]:
        return {self.name: ("channel", *self.plugin.dims)}


def plugged_measure(name: str, plugin: MeasurePlugin) -> type[Measure]:
    return type(name, (Plugged,), {"__module__": __name__, "name": name, "source": plugin.source, "plugin": plugin})
