"""A plug-in as an entry of the catalogue."""

from collections.abc import Iterator
from typing import ClassVar

from eegstudy.config.axes import CHANNEL, SELECTABLE, Axis
from eegstudy.config.context import Context
from eegstudy.config.measures.base import Measure
from eegstudy.config.plugins import MeasurePlugin, MeasurePluginCall
from eegstudy.config.spaces import Space
from eegstudy.config.variables import Variable


def _declared(name: str, plugin: MeasurePlugin) -> Variable:
    axes = [CHANNEL] if plugin.per_channel else []
    axes += [SELECTABLE.get(dim) or Axis(dim, selector=f"{dim}s") for dim in plugin.dims]
    return Variable(
        name,
        tuple(axes),
        plugin.units,
        is_linear=plugin.linear,
        null=None if plugin.null_value == "none" else plugin.null_value,
        biased_by_trial_count=plugin.biased_by_trial_count,
    )


class PluginMeasureCall(Measure):
    """What the job of a plug-in's measure is told."""

    function: ClassVar[str] = "eegstudy.measures.plugin:plugin_measure"
    needs_trials: ClassVar[bool] = False

    variable: str
    plugin: MeasurePluginCall

    def declare(self) -> Iterator[Variable]:
        yield _declared(self.variable, self.plugin)


class PluginMeasure(Measure):
    plugin: ClassVar[MeasurePlugin]
    needs_trials: ClassVar[bool] = False

    def declare(self) -> Iterator[Variable]:
        yield _declared(self.name, self.plugin)

    def in_space(self, context: Context, space: Space) -> Measure:
        call = MeasurePluginCall(**dict(self.plugin), sha256=context.code_digest(self.plugin.function))
        return PluginMeasureCall(variable=self.name, plugin=call)

    def has_own_axes(self) -> bool:
        return True


def plugin_entry(name: str, plugin: MeasurePlugin) -> type[Measure]:
    return type(name, (PluginMeasure,), {"__module__": __name__, "name": name, "plugin": plugin})
