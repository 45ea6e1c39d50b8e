"""Cluster the components of all subjects, and apply what a person decided."""

from collections import Counter
from pkgutil import resolve_name

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Floats
from eegstudy.cleaning.component_decisions import component_index
from eegstudy.config.choices import ClusterDecision
from eegstudy.config.clusterings import FEATURES, OUTLIERS, Clustering
from eegstudy.config.names import channel_key
from eegstudy.errors import StudyError, concerning, listing, suggestion
from eegstudy.group.arrays import excluded_subjects
from eegstudy.group.clustering.features import build_cloud, read_measured
from eegstudy.group.clustering.partition import (
    RESAMPLED_SHARE,
    Cloud,
    Labels,
    Matrix,
    far_points,
    hierarchical,
    kmeans,
    overlaps,
    silhouettes,
)
from eegstudy.group.clustering.pool import Pool
from eegstudy.group.clustering.summary import Clusters
from eegstudy.notes import describe, warn
from eegstudy.plan.jobs.group import ClusteringJob
from eegstudy.storage.store import Store
from eegstudy.storage.tsv import read_rows

MAX_COMPONENTS = 15_000  # the distances among them are held in memory
OUTLIER = -1
SEARCH_RESTARTS = 10  # at most, where many clusterings are made: for `auto` and for stability


def cluster_components(settings: ClusteringJob, files: dict[str, list[str]]) -> Clusters:
    """`files` has each subject's `epochs`, `ica` and measured features, and the `parent`'s members.tsv if any."""
    clustering, subjects = settings.clustering, settings.subjects
    excluded = excluded_subjects([Store(file) for file in files["epochs"]], subjects)

    def stores(name: str) -> dict[str, Store]:
        return {who: Store(file) for who, file in zip(subjects, files[name], strict=True) if who not in excluded}

    pool = Pool(stores("ica"))
    maps = pool.maps
    measured = {
        name: read_measured(stores(name), name, clustering.features[name]) for name in clustering.measured_features()
    }
    raw = {
        name: measured[name].values if name in measured else resolve_name(FEATURES[name].function)(pool)
        for name in clustering.features
    }
    chosen = pool.chosen(clustering.select)
    if clustering.parent:
        chosen &= _in_parent(pool, clustering.parent, files["parent"][0])
    rows = _usable(pool, chosen, raw, clustering)
    cloud, owners = build_cloud({name: raw[name][rows] for name in clustering.features}, clustering.features)

    generator = np.random.default_rng(settings.seed)
    labels, scores = _partition(cloud, clustering, generator)
    if clustering.outliers and (far := far_points(cloud, labels, clustering.outliers)).any():
        _require_enough(pool, rows[~far], clustering, "Lower n_clusters, or raise `outliers`.")
        labels[far] = OUTLIER
        labels[~far], scores = _partition(cloud.take(~far), clustering, generator)
    labels = _by_coverage(labels, pool.subjects[rows])
    _describe(clustering, labels)
    names = [str(number + 1) for number in range(labels.max() + 1)]
    stability = _stability(cloud, labels, clustering, generator)
    labels, names = _decided(pool, rows, labels, names, settings.decisions)
    return Clusters(pool, rows, labels, names, cloud, owners, maps, measured, stability, scores, excluded)


def _in_parent(pool: Pool, parent: str, file: str) -> NDArray[np.bool_]:
    members, wanted = read_rows(file), parent.rpartition("/")[2].strip()
    inside = [row for row in members if row["cluster"] == wanted]
    if not inside:
        known = dict.fromkeys(row["cluster"] for row in members)
        raise StudyError(f"parent: there is no cluster '{parent}'. {suggestion(wanted, known)}")
    return np.isin(np.arange(len(pool.subjects)), pool.rows_of(inside))


def _usable(pool: Pool, chosen: NDArray[np.bool_], raw: dict[str, Matrix], clustering: Clustering) -> NDArray[np.intp]:
    for name in clustering.features:
        if (lacking := chosen & ~np.isfinite(raw[name]).reshape(len(chosen), -1).all(axis=1)).any():
            named = listing(
                map(" ".join, zip(pool.subjects[lacking], pool.read("component")[lacking], strict=True)), 10
            )
            warn(f"Left out of the clustering, as their `{name}` has missing values: {named}.")
            chosen = chosen & ~lacking
    rows = np.flatnonzero(chosen)
    _require_enough(pool, rows, clustering, "Lower n_clusters, or loosen `select`.")
    if len(rows) > MAX_COMPONENTS:
        raise StudyError(
            f"{len(rows)} components are more than the limit of {MAX_COMPONENTS}. Choose some by `select`."
        )
    if absent := [subject for subject in pool.icas if subject not in pool.subjects[rows]]:
        warn(f"No component of {listing(absent)} is among those clustered.")
    return rows


def _require_enough(pool: Pool, rows: NDArray[np.intp], clustering: Clustering, remedy: str) -> None:
    auto = clustering.n_clusters == "auto"
    if len(rows) < (3 if auto else int(clustering.n_clusters)):
        counts = Counter(pool.subjects[rows].tolist())
        asked = "choosing the number of clusters needs 3 components" if auto else f"{clustering.n_clusters} clusters"
        raise StudyError(
            f"n_clusters: {asked}{'' if auto else ' are asked for'}, but there are only {len(rows)} components to "
            f"cluster ({listing(f'{subject}: {counts[subject]}' for subject in pool.icas)}). {remedy}"
        )


def _split(cloud: Cloud, n_clusters: int, method: str, restarts: int, generator: np.random.Generator) -> Labels:
    return kmeans(cloud, n_clusters, restarts, generator) if method == "kmeans" else hierarchical(cloud, n_clusters)


def _partition(cloud: Cloud, clustering: Clustering, generator: np.random.Generator) -> tuple[Labels, dict[int, float]]:
    """With the mean silhouette of each number of clusters that was tried."""
    scores, n_clusters = {}, clustering.n_clusters
    if n_clusters == "auto":
        for count in range(2, min(clustering.max_clusters, len(cloud) - 1) + 1):
            labels = _split(cloud, count, clustering.method, min(clustering.restarts, SEARCH_RESTARTS), generator)
            scores[count] = float(silhouettes(cloud, labels).mean())
        n_clusters = max(scores, key=scores.__getitem__)
        if n_clusters == clustering.max_clusters:
            warn(f"The best number of clusters was the largest tried, {n_clusters}. Raise max_clusters.")
    return _split(cloud, n_clusters, clustering.method, clustering.restarts, generator), scores


def _by_coverage(labels: Labels, subjects: NDArray[np.str_]) -> Labels:
    """Number the clusters by the subjects that they cover, then by size, so that restarts do not shuffle them."""

    def rank(label: int) -> tuple[int, int, int]:
        rows = np.flatnonzero(labels == label)
        return -len(set(subjects[rows])), -len(rows), int(rows[0])

    numbers = np.argsort(sorted(range(labels.max() + 1), key=rank))
    return np.where(labels == OUTLIER, OUTLIER, numbers[labels])


def _stability(cloud: Cloud, labels: Labels, clustering: Clustering, generator: np.random.Generator) -> Floats:
    inside, n_clusters = np.flatnonzero(labels != OUTLIER), labels.max() + 1
    found = np.full((max(1, clustering.resamples), n_clusters), np.nan)
    for i in range(clustering.resamples):
        drawn = np.sort(generator.permutation(inside)[: max(n_clusters, round(RESAMPLED_SHARE * len(inside)))])
        restarts = min(clustering.restarts, SEARCH_RESTARTS)
        others = _split(cloud.take(drawn), n_clusters, clustering.method, restarts, generator)
        found[i] = overlaps(labels[drawn], others, n_clusters)
    return np.asarray(np.ma.masked_invalid(found).mean(axis=0).filled(np.nan))


def _decided(
    pool: Pool, rows: NDArray[np.intp], labels: Labels, names: list[str], decisions: list[ClusterDecision]
) -> tuple[Labels, list[str]]:
    """A name goes to the cluster in which its component was found; then components move."""
    labels, names = labels.copy(), list(names)
    for decision in sorted(decisions, key=lambda each: each.action != "name"):
        subject, name, item = decision.subject, decision.name, decision.component
        if subject not in pool.icas and decision.action == "move":
            warn(f"{subject} is excluded, so the move of {item} has no effect.")
            continue
        with concerning(subject):
            if subject not in pool.icas:
                raise StudyError(f"is excluded, so {item} cannot name '{name}'. Use another subject's component.")
            index = component_index(item, pool.icas[subject], subject)
            place = np.flatnonzero(rows == np.flatnonzero(pool.subjects == subject)[index])
            if not place.size:
                raise StudyError(
                    f"the decision on '{item}' concerns a component that is not clustered. Remove the row."
                )
            label = labels[place[0]]
            if decision.action == "move":
                labels[place] = OUTLIER if name == OUTLIERS else names.index(name)
            elif label == OUTLIER:
                raise StudyError(f"'{item}' is an outlier, so cannot name '{name}'. Use a member of that cluster.")
            elif names[label] != name:
                if not names[label].isdecimal() or channel_key(name) in map(channel_key, names):
                    raise StudyError(
                        f"'{item}' names its cluster '{name}', but that cluster is called '{names[label]}' and the "
                        f"clusters are {listing(names)}. Keep one name for each cluster, and one cluster for each name."
                    )
                names[label] = name
    if any(decision.action == "move" for decision in decisions):
        describe("Components were then moved between clusters as the study's table of decisions lists them.")
    if emptied := [name for label, name in enumerate(names) if label not in labels]:
        warn(f"The moves left no member in the cluster {listing(emptied)}.")
    return labels, names


def _describe(clustering: Clustering, labels: Labels) -> None:
    features = listing(
        f"{name} (weight {feature.weight:g}, at most {feature.npca} dimensions"
        + "".join(
            f", {limits[0]:g} to {limits[1]:g} {unit}"
            for limits, unit in ((feature.times, "s"), (feature.freqs, "Hz"))
            if limits
        )
        + ")"
        for name, feature in clustering.features.items()
    )
    select = clustering.select
    conditions = [
        text
        for text, used in (
            (f"in the cluster {clustering.parent}", clustering.parent),
            (f"labelled {listing(select.labels or [])}", select.labels),
            (f"a label's probability of {select.min_probability:g} or more", select.min_probability),
            (f"residual variance up to {select.max_residual_variance or 0:.0%}", select.max_residual_variance),
            (f"accounting for {select.min_pvaf}% of the variance or more", select.min_pvaf is not None),
        )
        if used
    ]
    method = f"k-means ({clustering.restarts} restarts)" if clustering.method == "kmeans" else "Ward's linkage"
    chosen = ", the number with the best mean silhouette," if clustering.n_clusters == "auto" else ""
    describe(
        f"{len(labels)} components{f' ({listing(conditions)})' if conditions else ''} were grouped into "
        f"{labels.max() + 1} clusters{chosen} by {method} on {features}, with distances that ignore a component's sign."
    )
    if clustering.outliers:
        describe(
            f"{(labels == OUTLIER).sum()} components were set aside as outliers, more than {clustering.outliers:g} "
            "standard deviations beyond the mean distance from a cluster's centre."
        )
