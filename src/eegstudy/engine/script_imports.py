"""What a script imports, as a chain of servers that several scripts share as far as they can."""

import re
from functools import cache
from pathlib import Path

from eegstudy.bundle import BUNDLE

PACKAGES = Path(__file__).parents[2]
OF_EVERY_JOB = ("snakemake.logging", "snakemake.io", "numpy.fft", "numpy.ma", "eegstudy.provenance.job")
OF_MOST_JOBS = ("eegstudy.storage.store", "eegstudy.config.analyses")
# Slow modules that several scripts load. A script's chain has those that it loads, in this order.
SHARED = (
    *OF_MOST_JOBS,
    "scipy.special",
    "matplotlib.figure",
    "eegstudy.report.drawing.figure",
    "eegstudy.plan.jobs.report",
    "eegstudy.group.analysis",
)
ALONG_WITH = {"scipy.special": ("scipy.spatial",)}  # loaded later by many, and no record names parts of a library
LOADED_BY_LIBRARIES = {"pingouin": ("scipy.special", "matplotlib.figure"), "scipy.stats": ("scipy.special",)}
UNCONDITIONAL_IMPORT = re.compile(r"^(?:from|import) ([\w.]+)", re.MULTILINE)

Imports = tuple[tuple[str, ...], ...]  # of a server and of each that it was forked from, the oldest first


@cache
def imports_of(script_name: str) -> Imports:
    own = _named_in(BUNDLE / "scripts" / f"{script_name}.py")
    loaded, waiting = set(), list(own)
    while waiting:
        if (module := waiting.pop()) not in loaded:
            loaded.add(module)
            waiting += _loaded_by(module)
    return (OF_EVERY_JOB, *((module, *ALONG_WITH.get(module, ())) for module in SHARED if module in loaded), own)


@cache
def _loaded_by(module: str) -> tuple[str, ...]:
    """One that is missed is only shared less."""
    file = PACKAGES / f"{module.replace('.', '/')}.py"
    return _named_in(file) if module.startswith("eegstudy.") and file.exists() else LOADED_BY_LIBRARIES.get(module, ())


def _named_in(file: Path) -> tuple[str, ...]:
    """By a pattern, since parsing all modules would take as long as sharing them saves."""
    return tuple(UNCONDITIONAL_IMPORT.findall(file.read_text(encoding="utf-8")))
