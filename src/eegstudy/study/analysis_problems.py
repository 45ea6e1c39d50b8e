"""What the config alone shows to be wrong with an analysis."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from eegstudy.errors import StudyError, listing, suggestion
from eegstudy.study.fitting_tests import misfit
from eegstudy.study.settings.analyses import (
    FACTOR_OF_DIMENSION,
    MIRROR_FACTOR,
    NAMED_DIMENSIONS,
    SELECTORS,
    SIDES,
    SINGLE_TRIAL_SOURCES,
    Analysis,
)
from eegstudy.study.spaces import chosen_clustering, cluster_label, spaces_of

if TYPE_CHECKING:
    from eegstudy.study.study import Study


def analysis_problems(analysis: Analysis, study: "Study") -> Iterator[str]:
    if analysis.design not in study.designs:
        yield f"design: there is no design '{analysis.design}'. {suggestion(analysis.design, study.designs)}"
        return
    try:
        measure = study.measure_with(analysis.measure)
    except StudyError as error:
        yield f"measure: {error}"
        return
    if analysis.space not in spaces_of(measure):
        spaces = suggestion(analysis.space, spaces_of(measure))
        yield f"space: '{analysis.measure}' does not exist in '{analysis.space}'. {spaces}"
    dims = measure.variables()[analysis.measure]
    yield from _selection_problems(analysis, study, dims)
    yield from _cluster_problems(analysis, study)
    yield from option_problems(analysis)
    yield from _single_trial_problems(analysis, study, dims)
    yield from _pca_problems(analysis, study, dims)
    if study.levels_are_known(analysis.design) and set(NAMED_DIMENSIONS) & set(dims) <= set(analysis.average):
        yield from _factor_problems(analysis, study)


def _selection_problems(analysis: Analysis, study: "Study", dims: tuple[str, ...]) -> Iterator[str]:
    has = f"'{analysis.measure}' has the dimensions {listing(dims)}"
    for dim in analysis.average:
        if dim not in dims:
            yield f"average: '{analysis.measure}' has no dimension '{dim}'. {suggestion(dim, dims)}"
    for dim, key in SELECTORS.items():
        if dim not in dims and analysis.selector(dim) is not None:
            named = FACTOR_OF_DIMENSION.get(dim)
            hint = f" Its {named}s are set under `measures`, and chosen here by `{named}s`." if named in dims else ""
            yield f"{key}: {has}, and no {dim}. Remove this key.{hint}"
        elif analysis.selector(dim) == {}:
            yield f"{key}: is empty. Fill it in or remove it."
        elif isinstance(analysis.selector(dim), dict) and FACTOR_OF_DIMENSION[dim] in dims:
            yield f"{key}: a mapping makes the factor `{FACTOR_OF_DIMENSION[dim]}`, but {has}. Give one selection."
    for times in analysis.times.values() if isinstance(analysis.times, dict) else [analysis.times]:
        yield from study.config.epochs.outside("times", times)
    if analysis.mirror and (not analysis.channels or analysis.space == "components"):
        yield "mirror: this needs `channels` on one side of the head, as [P7, PO7]. List them, or remove this key."
    if analysis.test == "dissimilarity" and ("channel" not in dims or _reduces(analysis, "channel") or analysis.pca):
        yield "test: 'dissimilarity' compares patterns over channels. Take a measure of channels, and average none."


def _reduces(analysis: Analysis, dim: str) -> bool:
    return dim in analysis.average or isinstance(analysis.selector(dim), dict) or (dim == "channel" and analysis.mirror)


def with_cluster_labels(analysis: Analysis, study: "Study") -> Analysis:
    """An analysis of components, with its clusters under `channels` as group arrays label them."""
    if analysis.space != "components" or analysis.subject is not None:
        return analysis

    def labelled(names: Any) -> Any:
        if isinstance(names, dict):
            return {level: labelled(members) for level, members in names.items()}
        return [cluster_label(study, name, analysis.clustering) for name in names]

    if (named := analysis.selector("channel")) is None:
        return analysis.model_copy(update={"clustering": chosen_clustering(study, analysis.clustering)})
    return analysis.model_copy(update={"channels": labelled(named), "cluster": None, "clustering": None})


def _cluster_problems(analysis: Analysis, study: "Study") -> Iterator[str]:
    if analysis.cluster is not None and analysis.channels is not None:
        yield "cluster: `channels` is given too. Keep one."
    if analysis.cluster is not None or analysis.clustering is not None:
        if analysis.space != "components":
            yield f"cluster: clusters are of components, but the space is '{analysis.space}'. Remove `space`."
        if analysis.subject is not None:
            yield "cluster: a case study takes the subject's own components. Name them, as in `channels: [IC3]`."
    try:
        with_cluster_labels(analysis, study)
    except StudyError as error:
        yield f"cluster: {error}"


def option_problems(analysis: Analysis) -> Iterator[str]:
    """Keys that the test or the correction would not read."""
    test, correction = analysis.test, analysis.correction
    readers = {
        "method": (test == "correlation", "the test correlation"),
        "sphericity": (test == "anova", "the test anova"),
        "random": (test == "mixed", "the test mixed"),
        "contrasts": (test in ("anova", "t", "mixed"), "the tests anova, t and mixed"),
        "predictors": (analysis.on_single_trials, "single trials; variables of subjects are a design's `covariates`"),
        "min_samples": (correction == "extent", "the correction extent"),
        "min_neighbours": (correction == "extent", "the correction extent"),
    }
    for key, (is_read, reader) in readers.items():
        if not is_read and getattr(analysis, key) != Analysis.model_fields[key].default:
            yield f"{key}: this applies only to {reader}. Remove it."


def _single_trial_problems(analysis: Analysis, study: "Study", dims: tuple[str, ...]) -> Iterator[str]:
    if not analysis.on_single_trials:
        return
    if analysis.measure not in SINGLE_TRIAL_SOURCES:
        yield f"measure: '{analysis.measure}' has no value for a single trial. Use {listing(SINGLE_TRIAL_SOURCES)}."
    if analysis.subject is not None and analysis.subject not in study.subjects:
        yield f"subject: there is no subject '{analysis.subject}'. {suggestion(analysis.subject, study.subjects)}"
    for name in analysis.predictors:
        if name in study.subject_columns:
            yield f"predictors: '{name}' is a variable of subjects. Move it to the design's `covariates`."
        elif name in study.designs[analysis.design].within:
            yield f"predictors: '{name}' is a factor of the design too. Keep one use."
    if analysis.test != "mixed":
        return
    if analysis.subject is not None:
        yield "subject: a mixed model needs several subjects. For a case study use the test anova or t."
    if analysis.map_dims(dims) or analysis.mirror or any(isinstance(analysis.selector(dim), dict) for dim in dims):
        yield f"test: 'mixed' needs one number a trial. Set average: [{listing(dims)}], with one region and window."
    if analysis.correction != "none" or analysis.permutations:
        yield "test: 'mixed' has no permutation test. Remove `correction` and `permutations`, or use anova."
    if analysis.space == "components":
        yield "space: 'mixed' does not take clusters of components. Use anova, or the measure `slopes`."


def _pca_problems(analysis: Analysis, study: "Study", dims: tuple[str, ...]) -> Iterator[str]:
    if not (pca := analysis.pca):
        return
    if pca.over not in dims:
        yield f"pca.over: '{analysis.measure}' has no dimension '{pca.over}'. {suggestion(pca.over, dims)}"
    elif _reduces(analysis, pca.over):
        yield f"pca.over: the points of {pca.over} are the PCA's variables, so cannot be averaged. Give one selection."
    if pca.component and pca.component > pca.n_components:
        yield f"pca.component: there are only {pca.n_components} components. Choose one of them."
    if analysis.on_single_trials:
        yield "pca: this works on subjects' averages, not on single trials. Remove it."
    if "component" in [*study.designs[analysis.design].within, *study.subject_columns]:
        yield "pca: this makes the dimension 'component', but a variable has that name. Rename the variable."


def _factor_problems(analysis: Analysis, study: "Study") -> Iterator[str]:
    design = study.designs[analysis.design]
    selected = {
        factor: list(named)
        for dim, factor in FACTOR_OF_DIMENSION.items()
        if isinstance(named := analysis.selector(dim), dict)
    }
    if analysis.mirror:
        selected[MIRROR_FACTOR] = SIDES
        if MIRROR_FACTOR in [*design.within, *design.between, *design.covariates]:
            yield f"mirror: this makes the factor '{MIRROR_FACTOR}', but a variable has that name. Rename the variable."
    if analysis.subject is None:
        between = {name: list(levels) for name, levels in design.between.items()}
        within, covariates = design.within_levels() | selected, design.covariates
    else:
        between, within, covariates = design.within_levels(), selected, analysis.predictors
    n_within, n_between = ({name: len(levels) for name, levels in factors.items()} for factors in (within, between))
    if problem := misfit(analysis.test, n_within, n_between, covariates):
        yield f"test: {problem}" + (" In a case study, cells are groups of trials." if analysis.subject else "")
    yield from follow_up_problems(analysis, between | within, covariates)


def follow_up_problems(
    analysis: Analysis, levels: Mapping[str, Sequence[str]], covariates: Collection[str]
) -> Iterator[str]:
    factors = [name for name in levels if len(levels[name]) > 1]
    for name, weights in analysis.contrasts.items():
        if name in ["mean", *levels, *covariates] or ":" in name:
            yield f"contrasts.{name}: this could be taken for an effect. Give the contrast another name, without ':'."
        if not weights:
            yield f"contrasts.{name}: is empty. Give weights, as {{factor: {{a: 1, b: -1}}}}."
        for factor, of_levels in weights.items():
            if factor not in factors:
                yield f"contrasts.{name}: the analysis has no factor '{factor}'. {suggestion(factor, factors)}"
            elif unknown := [level for level in of_levels if level not in levels[factor]]:
                yield (
                    f"contrasts.{name}.{factor}: there is no level '{unknown[0]}'. "
                    f"{suggestion(unknown[0], levels[factor])}"
                )
            elif not any(of_levels.values()):
                yield f"contrasts.{name}.{factor}: all weights are 0. Give a level a weight."
    for family in analysis.posthoc or []:
        for factor in (factor for factor in [family.factor, *family.by] if factor not in factors):
            yield f"posthoc: the analysis has no factor '{factor}'. {suggestion(factor, factors)}"
        if family.factor in family.by:
            yield f"posthoc: {family.factor} cannot be compared at its own levels. Remove it from `by`."
