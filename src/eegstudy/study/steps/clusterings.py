"""The settings of the clusterings."""

from dataclasses import asdict

from eegstudy.study.component_items import cluster_decisions
from eegstudy.study.jobs import job_param
from eegstudy.study.names import folder_name
from eegstudy.study.study import DEFAULT_DESIGN, Study


def members_file(name: str) -> str:
    return f"results/clusterings/{name}/members.tsv"


def subject_results(study: Study, file: str) -> list[str]:
    return [f"results/subjects/{folder_name(subject)}/{file}" for subject in study.subjects]


def component_measures(study: Study, variable: str) -> list[str]:
    return subject_results(study, f"components/{DEFAULT_DESIGN}/{study.measure_with(variable).name}.zarr")


def clustering_inputs(study: Study, name: str) -> dict[str, list[str]]:
    clustering = study.config.clusterings[name]
    return (
        {
            "epochs": subject_results(study, "channels/epochs.zarr"),  # says who is excluded
            "ica": subject_results(study, "ica.zarr"),
            "parent": [members_file(parent) for parent in clustering.ancestors(study)[:1]],
        }
        | {feature: component_measures(study, feature) for feature in clustering.measured_features()}
    )


def clustering_job(study: Study, name: str) -> str:
    return job_param(
        "clustering",
        {
            "name": name,
            "clustering": study.config.clusterings[name].plain(),
            "subjects": study.subjects,
            "decisions": [asdict(decision) for decision in cluster_decisions(study, name)],
            "seed": study.config.seed,
        },
    )


def cluster_figures_job(study: Study, name: str) -> str:
    return job_param("cluster_figures", {"name": name, "subjects": study.subjects})


def clustered_on(study: Study, measure: str) -> dict[str, list[str]]:
    """For each clustering, the features that it or an ancestor took from a measure."""
    clusterings, found = study.config.clusterings, {}
    source = "erp" if measure == "scores" else measure
    for name in sorted(clusterings):
        lineage = [name, *clusterings[name].ancestors(study)]
        features = {feature for each in lineage for feature in clusterings[each].measured_features()}
        found[name] = sorted(feature for feature in features if study.measure_with(feature).name == source)
    return found
