"""Find the component that a decision means, also after the ICA was fitted again."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegstudy.arrays import Floats
from eegstudy.config.choices import Choice
from eegstudy.config.names import channel_key, session_of
from eegstudy.errors import StudyError, suggestion
from eegstudy.notes import describe, warn
from eegstudy.plan.paths import PATHS
from eegstudy.storage.store import Store
from eegstudy.storage.tsv import read_rows
from eegstudy.study.component_decisions import split_component

SAME_MAP = 0.95  # the least correlation of two maps of one component
SAME_SMALL_MAP, FEW_CHANNELS = 0.995, 8  # over fewer channels, unrelated maps correlate more by chance
FEWEST_CHANNELS = 4
CLEAR_FACTOR, CLEAR_GAP = (
    4,
    0.01,
)  # the runner-up is this many times as far from a correlation of 1, and this far at least


def decided_components(ica: Store, decisions: Sequence[Choice], subject: str) -> dict[str, Choice]:
    """Each decision by the present name of its component."""
    names, found = ica.read("component").tolist(), dict[str, Choice]()
    for decision in decisions:
        name = names[component_index(decision.item, ica, subject)]
        if (other := found.setdefault(name, decision)).action != decision.action:
            raise StudyError(
                f"the decisions on '{other.item}' and '{decision.item}' both concern the present {name}, and "
                "contradict each other. Remove one row."
            )
    return found


def component_index(item: str, ica: Store, subject: str) -> int:
    """Find a decision's component in a subject's ica.zarr, or say why it cannot be applied."""
    items = ica.read("decision_item").tolist()
    if item in items:
        return int(items.index(item))
    name, fingerprint = split_component(item)
    kept = Path(PATHS.decided_maps(subject, fingerprint))
    if fingerprint and kept.is_file() and (match := _same_map(name, read_rows(kept), ica)):
        index, correlation = match
        warn(
            f"ICA was fitted again since the decision on '{item}'. It was carried over to '{items[index]}', the only "
            f"component with the same map (r = {correlation:.3f})."
        )
        describe("After ICA was fitted again, a decision on a component was applied to the only one with the same map.")
        return index
    current = {split_component(other)[0]: other for other in items}
    if not fingerprint and name not in current:
        raise StudyError(f"the decision on '{item}' names no component. {suggestion(name, current)}")
    if not fingerprint:
        raise StudyError(
            f"the decision on '{item}' is not tied to a decomposition, and a refit can renumber the components. If "
            f"you mean the present {name}, write '{current[name]}' for it in the decisions table."
        )
    if name not in current and any(split_component(other)[1] == fingerprint for other in items):
        raise StudyError(f"the decision on '{item}' names no component. {suggestion(name, current)}")
    why = "no component clearly has the same map" if kept.is_file() else f"{name} may now be a different component"
    present = f"; the present {name} is '{current[name]}'" if name in current else ""
    raise StudyError(
        f"the decision on '{item}' was made on another decomposition: ICA has been refitted since, and {why}. "
        f"Remove the row, look at the components again and decide anew{present}."
    )


def _same_map(name: str, rows: list[dict[str, str]], ica: Store) -> tuple[int, float] | None:
    """`rows` hold the earlier maps, one a row. Gives the present component's index, and the correlation."""
    earlier = [row["component"] for row in rows]
    if name not in earlier:
        return None
    own = np.flatnonzero([session_of(other) == session_of(name) for other in ica.read("component")])
    if not own.size:
        return None
    columns = {channel_key(column): column for column in list(rows[0])[1:]}
    mixing, channels = ica.read("mixing")[:, own], [channel_key(channel) for channel in ica.read("channel")]
    shared = [i for i, key in enumerate(channels) if key in columns and np.isfinite(mixing[i]).all()]
    if len(shared) < max(FEWEST_CHANNELS, len(columns) / 2):
        return None
    before = np.array([[float(row[columns[channels[i]]]) for i in shared] for row in rows])
    match = matching_map(before, mixing[shared].T, earlier.index(name))
    return (int(own[match[0]]), match[1]) if match else None


def matching_map(before: Floats, after: Floats, index: int) -> tuple[int, float] | None:
    """Of the maps `after` (component, channel), the one that clearly is `before[index]`, whatever its sign and size.

    Each must be the other's best match. The correlation ignores a change of reference.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        similarity = np.nan_to_num(np.abs(np.corrcoef(before, after)[: len(before), len(before) :]))
    best = int(similarity[index].argmax())
    correlation, runner_up = float(similarity[index, best]), np.delete(similarity[index], best).max(initial=0)
    is_same = correlation >= (SAME_MAP if before.shape[1] >= FEW_CHANNELS else SAME_SMALL_MAP)
    is_clear = 1 - runner_up >= max(CLEAR_FACTOR * (1 - correlation), CLEAR_GAP)
    return (best, correlation) if is_same and is_clear and similarity[:, best].argmax() == index else None
