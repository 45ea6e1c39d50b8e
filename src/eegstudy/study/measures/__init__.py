"""The catalogue of measures: each module here declares the settings of one or more, and is found by that alone."""

import importlib
import pkgutil
from functools import cache

from eegstudy.study.measures.base import Measure


@cache
def catalogue() -> dict[str, type[Measure]]:
    found = {}
    for module in pkgutil.iter_modules(__path__):
        for member in vars(importlib.import_module(f"{__name__}.{module.name}")).values():
            if isinstance(member, type) and issubclass(member, Measure) and "name" in vars(member):
                found[member.name] = member
    return dict(sorted(found.items()))
