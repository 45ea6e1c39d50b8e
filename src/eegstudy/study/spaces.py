"""The spaces, which measures exist in them, and how clusters of components are named."""

from typing import TYPE_CHECKING

from eegstudy.errors import StudyError, listing, suggestion
from eegstudy.study.measures.base import Measure

if TYPE_CHECKING:
    from eegstudy.study.study import Study

SPACES = ("channels", "components", "csd", "sources")
SCALP_SPACES = ("channels", "csd")
LABELS = ("brain", "muscle", "eye", "heart", "line", "channel", "other")  # in the order of ICLabel's output
OUTLIERS = "outliers"


def spaces_of(measure: Measure | type[Measure]) -> list[str]:
    return [space for space in SPACES if space in SCALP_SPACES or not measure.needs_scalp]


def chosen_clustering(study: "Study", clustering: str | None = None) -> str:
    """The clustering that is named, or the study's only one."""
    known = sorted(study.config.clusterings)
    if not known:
        raise StudyError(
            "two subjects' components are unrelated, so they are compared by cluster, and the config has no "
            "clustering. Add one, as in `clusterings: {main: {features: [topography, dipole]}}`."
        )
    if clustering is None and len(known) > 1:
        raise StudyError(f"there are several clusterings: {listing(known)}. Name one, as in `{known[0]}/1`.")
    if clustering is not None and clustering not in known:
        raise StudyError(f"there is no clustering '{clustering}'. {suggestion(clustering, known)}")
    return clustering or known[0]


def cluster_label(study: "Study", text: str, clustering: str | None = None) -> str:
    """A cluster as group arrays label it, `main/3`, from that or from `3`."""
    named, _, cluster = (part.strip() for part in text.rpartition("/"))
    if named and clustering and named != clustering:
        raise StudyError(f"'{text}' is no cluster of the clustering '{clustering}'. Name the clustering once.")
    return f"{chosen_clustering(study, named or clustering)}/{cluster}"
