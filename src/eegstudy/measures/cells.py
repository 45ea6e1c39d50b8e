"""Sort a subject's trials into the cells of a design."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.measures.trials import Trials
from eegstudy.study.matching import Wanted, matches
from eegstudy.study.names import as_text, natural_order


@dataclass(frozen=True)
class Cells:
    levels: dict[str, list[str]]  # of each within factor
    members: list[NDArray[np.intp]]  # each cell's trials, with the last factor varying fastest

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.levels)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.levels.values()))

    def label(self, cell: int) -> str:
        levels = list(itertools.product(*self.levels.values()))[cell]
        return ", ".join(f"{factor} {level}" for factor, level in zip(self.levels, levels, strict=True)) or "all trials"

    def keeping(self, kept: NDArray[np.bool_]) -> "Cells":
        return Cells(self.levels, [trials[kept[trials]] for trials in self.members])


def sort_trials(trials: Trials, plan: dict[str, Any]) -> Cells:
    """`plan` is a design's `cell_plan`."""
    key = f"designs.{plan['design']}"
    kept = np.ones(trials.sizes["trial"], bool)
    for name, wanted in plan["where"].items():
        kept &= _matching(name, trials.variable(name, f"{key}.where"), wanted)
    within = plan["within"]
    if within is None:
        if "condition" not in trials.variable_names:
            return Cells({"condition": ["all"]}, [np.flatnonzero(kept)])
        found = {as_text(value) for value in trials.variable("condition", key).tolist()} - {""}
        within = {"condition": [(level, [level]) for level in sorted(found, key=natural_order)]}
    masks = []
    for name, levels in within.items():
        values = trials.variable(name, f"{key}.within")
        masks.append([_matching(name, values, pooled) for _, pooled in levels])
    members = [np.flatnonzero(np.logical_and.reduce([kept, *cell])) for cell in itertools.product(*masks)]
    return Cells({name: [level for level, _ in levels] for name, levels in within.items()}, members)


def occurring_values(trials: Trials, plan: dict[str, Any]) -> dict[str, list[str]]:
    """What the design's variables hold, for the message about a cell that is empty for everyone."""
    names = [*(plan["within"] or {}), *plan["where"]]
    values = {name: {as_text(value) for value in trials.store.read(name).tolist()} for name in names}
    return {name: sorted(found, key=natural_order)[:40] for name, found in values.items()}


def _matching(name: str, values: NDArray[Any], wanted: Wanted) -> NDArray[np.bool_]:
    return np.array([matches(name, value, wanted) for value in values.tolist()], dtype=bool)
