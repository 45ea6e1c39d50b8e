"""Settings under `clusterings`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from eegstudy.config.axes import FREQ, TIME, Axis
from eegstudy.config.base import Interval, Names, Positive, Settings
from eegstudy.errors import StudyError, listing, suggestion

LABELS = ("brain", "muscle", "eye", "heart", "line", "channel", "other")  # in the order of ICLabel's output
OUTLIERS = "outliers"
DEFAULT_OUTLIER_DEVIATIONS = 3.0
MAX_CLUSTERS = 1000


@dataclass(frozen=True)
class FeatureKind:
    """What a feature of components declares. Unless it has a `function`, it is the variable of its name."""

    name: str
    axes: tuple[Axis, ...] = ()  # those that a range can limit
    function: str = ""  # "module:name" of a function (Pool) -> (component, ...), which reads ica.zarr
    usual_limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # by axis, where no range is given
    is_signed: bool = False  # it flips with the component, and grows with the component's size
    is_logarithmic: bool = False  # the component's size is an offset
    is_bounded: bool = False  # it has no extreme values to pull in
    needs_dipoles: bool = False


_KINDS = [
    FeatureKind("topography", function="eegstudy.group.clustering.features:scalp_maps", is_signed=True),
    FeatureKind(
        "dipole", function="eegstudy.group.clustering.features:dipole_positions", is_bounded=True, needs_dipoles=True
    ),
    FeatureKind("spectrum", (FREQ,), usual_limits={FREQ.name: (3, 25)}, is_logarithmic=True),
    FeatureKind("erp", (TIME,), is_signed=True),
    FeatureKind("ersp", (FREQ, TIME)),
    FeatureKind("itc", (FREQ, TIME)),
    FeatureKind("erpimage", (TIME,), is_signed=True),
]
FEATURES = {kind.name: kind for kind in _KINDS}


def require_labels(labels: list[str]) -> None:
    for label in labels:
        if label not in LABELS:
            raise ValueError(f"there is no label '{label}'. {suggestion(label, LABELS)}")


class Feature(Settings):
    times: Interval | None = Field(None, description="Seconds, both ends included. Default: all.")
    freqs: Interval | None = Field(None, description="Hz, both ends included. Default: all; 3 to 25 for `spectrum`.")
    npca: int = Field(10, ge=1, le=1000, description="How many principal dimensions are kept, at most.")
    normalise: bool = Field(True, description="Scale the feature so that its first dimension has unit spread.")
    weight: Positive = Field(1, description="Multiplies the feature after that.")

    def limits(self, axis: Axis) -> tuple[float, float] | None:
        chosen: tuple[float, float] | None = getattr(self, str(axis.selector))
        return chosen


class Selection(Settings):
    max_residual_variance: float | None = Field(
        None, gt=0, le=1, description="Of the dipole, as a fraction: 0.15 is 15%."
    )
    labels: Names | None = Field(None, description="The labels to keep.")
    min_probability: float = Field(0, ge=0, le=1, description="The least probability of a component's label.")
    min_pvaf: float | None = Field(None, le=100, description="The least variance accounted for, in percent.")

    @field_validator("labels")
    @classmethod
    def _labels(cls, labels: list[str] | None) -> list[str] | None:
        require_labels(labels or [])
        return labels


class Clustering(Settings):
    features: dict[str, Feature] = Field(
        default_factory=lambda: {"topography": Feature()},
        min_length=1,
        description=f"Any of {listing(FEATURES)}: a list, or each with its settings. Default: topography.",
    )
    select: Selection = Field(default_factory=Selection, description="Which components. Default: all.")
    parent: str | None = Field(None, description="Cluster only the members of this cluster, as `main/3`.")
    method: Literal["kmeans", "hierarchical"] = Field("kmeans", description="K-means, or Ward's linkage.")
    n_clusters: Annotated[int, Field(ge=1, le=MAX_CLUSTERS)] | Literal["auto"] = Field(
        "auto", description="How many; `auto` takes the number with the best mean silhouette."
    )
    max_clusters: int = Field(30, ge=2, le=MAX_CLUSTERS, description="The most that `auto` tries.")
    restarts: int = Field(50, ge=1, le=10_000, description="Of k-means; the tightest result is kept.")
    outliers: Positive | None = Field(
        None,
        description="Set aside components this many standard deviations further from their centre than is usual; "
        "`true` is 3.",
    )
    resamples: int = Field(20, ge=0, le=10_000, description="How many resampled clusterings measure stability.")

    @field_validator("features", mode="before")
    @classmethod
    def _features(cls, given: object) -> object:
        if not isinstance(given, dict):
            given = {str(name): {} for name in (given if isinstance(given, list) else [given])}
        for name in given:
            if name not in FEATURES:
                raise ValueError(f"unknown key '{name}'. {suggestion(name, FEATURES)}")
        return dict(sorted(given.items()))

    @field_validator("outliers", mode="before")
    @classmethod
    def _switch(cls, given: object) -> object:
        switch = dict.fromkeys(["true", "yes"], DEFAULT_OUTLIER_DEVIATIONS) | {"false": None, "no": None}
        return switch.get(str(given).lower(), given)

    @model_validator(mode="after")
    def _ranges_fit(self) -> Self:
        for name, feature in self.features.items():
            for axis in (TIME, FREQ):
                if feature.limits(axis) and axis not in FEATURES[name].axes:
                    key = axis.selector
                    raise ValueError(f"features.{name}.{key}: this feature has no {key}. Remove the key.")
        return self

    def measured_features(self) -> list[str]:
        return [name for name in self.features if not FEATURES[name].function]


def chosen_clustering(clusterings: Mapping[str, Clustering], clustering: str | None = None) -> str:
    """The clustering that is named, or the study's only one."""
    known = sorted(clusterings)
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


def cluster_label(clusterings: Mapping[str, Clustering], text: str, clustering: str | None = None) -> str:
    """A cluster as group arrays label it, `main/3`, from that or from `3`."""
    named, _, cluster = (part.strip() for part in text.rpartition("/"))
    if named and clustering and named != clustering:
        raise StudyError(f"'{text}' is no cluster of the clustering '{clustering}'. Name the clustering once.")
    return f"{chosen_clustering(clusterings, named or clustering)}/{cluster}"


def ancestors(clusterings: Mapping[str, Clustering], clustering: Clustering) -> list[str]:
    """The clustering of `parent`, then that of its parent, and so on."""
    names: list[str] = []
    parent = clustering.parent
    while parent:
        if "/" not in parent:
            raise StudyError(f"'{parent}' names no cluster. Write a clustering and a cluster, as in `main/3`.")
        name = cluster_label(clusterings, parent).partition("/")[0]
        if name in names:
            raise StudyError(f"the clustering '{name}' is its own ancestor. Remove a `parent`.")
        names.append(name)
        parent = clusterings[name].parent
    return names
