"""The catalogue of measures: each module here declares the settings of one or more, and is found by that alone."""

import importlib
import pkgutil
from functools import cache

from eegstudy.errors import StudyError
from eegstudy.study.measures.base import Measure
from eegstudy.study.measures.plugged import plugged_measure
from eegstudy.study.settings.plugins import Plugins


def catalogue(plugins: Plugins | None = None) -> dict[str, type[Measure]]:
    """Our own measures, and those of a study's plug-ins."""
    found = dict(_own_measures())
    plugged = plugins.measures if plugins else {}
    taken = {*found, *(name for model in found.values() for name in _variables(model))} if plugged else set()
    for name, plugin in plugged.items():
        if name in taken:
            raise StudyError(f"plugins.measures: '{name}' is a measure of eegstudy. Rename yours, as 'my_{name}'.")
        found[name] = plugged_measure(name, plugin)
    return dict(sorted(found.items()))


def _variables(model: type[Measure]) -> list[str]:
    needs_settings = any(field.is_required() for field in model.model_fields.values())
    return [] if needs_settings else list(model.model_construct().variables())


@cache
def _own_measures() -> dict[str, type[Measure]]:
    found = {}
    for module in pkgutil.iter_modules(__path__):
        for member in vars(importlib.import_module(f"{__name__}.{module.name}")).values():
            if isinstance(member, type) and issubclass(member, Measure) and "name" in vars(member):
                found[member.name] = member
    return found
