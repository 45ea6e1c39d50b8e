"""The settings of the decompositions."""

from eegstudy.study.jobs import job_param
from eegstudy.study.steps.analyses import sample_settings
from eegstudy.study.study import Study


def decomposition_source(study: Study, name: str) -> str:
    decomposition = study.config.decompositions[name]
    if decomposition.analysis:
        return f"results/analyses/{decomposition.analysis}/maps.zarr"
    selection = decomposition.selection()
    return f"results/group/{selection.space}/{selection.design}/{study.measure_with(selection.measure).name}.zarr"


def decomposition_job(study: Study, name: str) -> str:
    """Nothing of the test, so that another test leaves the components alone."""
    decomposition = study.config.decompositions[name].model_copy(update={"test": None})
    if decomposition.analysis:
        settings = {
            "name": name,
            "seed": study.config.seed,
            "space": study.config.analyses[decomposition.analysis].space,
        }
    else:
        settings = sample_settings(study, name, decomposition.selection()) | {"space": decomposition.space}
    return job_param("decomposition", settings | {"decomposition": decomposition.plain()})


def loadings_job(study: Study, name: str) -> str:
    return job_param("tested_loadings", sample_settings(study, name, study.config.decompositions[name].selection()))
