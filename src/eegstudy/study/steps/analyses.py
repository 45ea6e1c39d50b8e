"""The settings of the analyses."""

from eegstudy.study.jobs import job_param
from eegstudy.study.settings.analyses import FACTOR_OF_DIMENSION
from eegstudy.study.steps.measures import ordered_levels
from eegstudy.study.study import Study


def is_map(study: Study, name: str) -> bool:
    analysis = study.config.analyses[name]
    return bool(analysis.map_dims(study.measure_with(analysis.measure).variables()[analysis.measure]))


def group_file(study: Study, name: str) -> str:
    analysis = study.config.analyses[name]
    return f"results/group/{analysis.space}/{analysis.design}/{study.measure_with(analysis.measure).name}.zarr"


def analysis_job(study: Study, name: str) -> str:
    analysis = study.config.analyses[name]
    design = study.designs[analysis.design]
    named = {dim: analysis.selector(dim) for dim in FACTOR_OF_DIMENSION}
    return job_param(
        "analysis",
        {
            "name": name,
            "analysis": analysis.plain(),
            "level_order": {dim: list(levels) for dim, levels in named.items() if isinstance(levels, dict)},
            "between": ordered_levels(design.between),
            "covariates": design.covariates,
            "seed": study.config.seed,
        },
    )
