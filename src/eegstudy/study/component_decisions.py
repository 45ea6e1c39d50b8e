"""How the decisions table names a component, and what it says of clusters.

A component is `IC3@1a2b3c4d`: its name, and the fingerprint of its decomposition. A decision of the kind `cluster` has
the item `main/IC3@1a2b3c4d=left mu`: a clustering, a component, and a cluster's name.
"""

import re
from collections.abc import Mapping

from eegstudy.config.choices import ClusterDecision
from eegstudy.config.clusterings import OUTLIERS, Clustering, chosen_clustering
from eegstudy.errors import StudyError

FINGERPRINT_LENGTH = 8
COMPONENT_ITEM = re.compile(r"(.*\.)?IC[0-9]+(@[0-9a-f]+)?")


def cluster_decision(clusterings: Mapping[str, Clustering], subject: str, item: str, action: str) -> ClusterDecision:
    place, _, name = (part.strip() for part in item.partition("="))
    clustering, _, component = place.partition("/") if "/" in place else ("", "", place)
    if not name or not COMPONENT_ITEM.fullmatch(component):
        raise StudyError("write a clustering, a component and a cluster's name, as in `main/IC3@1a2b3c4d=left mu`.")
    if name.isdecimal():
        raise StudyError(
            "a cluster's number changes with the clustering. Give the cluster a name in words, by a row with "
            "the action "
            "`name` on one of its members, and use that."
        )
    if "/" in name or (action == "name" and name == OUTLIERS):
        raise StudyError(f"'{name}' cannot name a cluster. Choose another name, without '/'.")
    return ClusterDecision(subject, action, chosen_clustering(clusterings, clustering or None), component, name)


def split_component(item: str) -> tuple[str, str]:
    """A component's name, and the fingerprint of its decomposition if the item has one."""
    name, _, fingerprint = item.rpartition("@")
    return (name, fingerprint) if name and COMPONENT_ITEM.fullmatch(item) else (item, "")
