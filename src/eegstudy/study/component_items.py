"""How the decisions table names a component, and what it says of clusters.

A component is `IC3@1a2b3c4d`: its name, and the fingerprint of its decomposition. A decision of the kind `cluster` has
the item `main/IC3@1a2b3c4d=left mu`: a clustering, a component, and a cluster's name.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from eegstudy.errors import StudyError, listing, suggestion
from eegstudy.study.names import folder_name
from eegstudy.study.spaces import OUTLIERS, chosen_clustering

if TYPE_CHECKING:
    from eegstudy.study.study import Study

FINGERPRINT_LENGTH = 8
_COMPONENT = re.compile(r"(.*\.)?IC[0-9]+(@[0-9a-f]+)?")


@dataclass(frozen=True)
class ClusterDecision:
    subject: str
    action: str  # `name` its cluster, or `move` it to the cluster of that name
    clustering: str
    component: str
    name: str


def component_index(item: str, items: list[str]) -> int:
    """Find a decision's component among a subject's `decision_item`s, or say why it cannot be applied."""
    if item in items:
        return items.index(item)
    name, _, tag = item.rpartition("@") if _COMPONENT.fullmatch(item) and "@" in item else (item, "", "")
    current = {other.rpartition("@")[0]: other for other in items}
    if name not in current:
        raise StudyError(f"the decision on '{item}' names no component. {suggestion(name, current)}")
    if not tag:
        raise StudyError(
            f"the decision on '{item}' is not tied to a decomposition, and a refit can renumber the components. If "
            f"you mean the present {name}, write '{current[name]}' for it in the decisions table."
        )
    raise StudyError(
        f"the decision on '{item}' was made on another decomposition: ICA has been refitted since, and {name} may now "
        f"be a different component. Remove the row, look at the components again and decide anew; the present {name} "
        f"is '{current[name]}'."
    )


def cluster_decision(study: "Study", subject: str, item: str, action: str) -> ClusterDecision:
    place, _, name = (part.strip() for part in item.partition("="))
    clustering, _, component = place.partition("/") if "/" in place else ("", "", place)
    if not name or not _COMPONENT.fullmatch(component):
        raise StudyError("write a clustering, a component and a cluster's name, as in `main/IC3@1a2b3c4d=left mu`.")
    if name.isdecimal():
        raise StudyError(
            "a cluster's number changes with the clustering. Give the cluster a name in words, by a row with "
            "the action "
            "`name` on one of its members, and use that."
        )
    if "/" in name or (action == "name" and name == OUTLIERS):
        raise StudyError(f"'{name}' cannot name a cluster. Choose another name, without '/'.")
    return ClusterDecision(subject, action, chosen_clustering(study, clustering or None), component, name)


def cluster_decisions(study: "Study", clustering: str) -> list[ClusterDecision]:
    found = [
        cluster_decision(study, subject, decision["item"], decision["action"])
        for subject in study.subjects
        for decision in study.decisions_of(subject, "cluster")
    ]
    return [decision for decision in found if decision.clustering == clustering]


def decision_problems(study: "Study") -> Iterator[str]:
    of_clusters = []
    for each in study.decisions:
        place = f"{study.decisions_file}: {each.subject}'s {each.kind} '{each.item}'"
        if each.kind == "component" and not _COMPONENT.fullmatch(each.item):
            yield (
                f"{place} names no component. Write it as in `IC3@1a2b3c4d`: its sheet in the report gives the text, "
                f"as does `decision_item` in results/subjects/{folder_name(each.subject)}/ica.zarr."
            )
        elif each.kind == "component" and not (
            study.config.ica or study.config.clusterings or "ica" in study.config.overrides.get(each.subject, {})
        ):
            yield f"{place} needs components, but the config has no `ica`. Add that key, or remove the row."
        elif each.kind == "cluster" and each.subject in study.subjects:
            try:
                of_clusters.append(cluster_decision(study, each.subject, each.item, each.action))
            except StudyError as error:
                yield f"{place}: {error}"
    names = {(each.clustering, each.name) for each in of_clusters if each.action == "name"}
    moves: dict[tuple[str, str, str], str] = {}
    for move in (each for each in of_clusters if each.action == "move"):
        place = f"{study.decisions_file}: {move.subject}'s {move.component}"
        if move.name != OUTLIERS and (move.clustering, move.name) not in names:
            known = listing(sorted([OUTLIERS, *(name for clustering, name in names if clustering == move.clustering)]))
            yield f"{place} moves to '{move.name}', but no row gives a cluster that name. Add one, or use: {known}."
        if moves.setdefault((move.clustering, move.subject, move.component), move.name) != move.name:
            yield f"{place} moves to two clusters. Remove one row."
