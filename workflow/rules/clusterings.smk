# Clusters of components across subjects.

from eegstudy.study.steps.clusterings import (
    cluster_figures_job,
    clustering_inputs,
    clustering_job,
    component_measures,
    members_file,
    subject_results,
)

for name in sorted(study.config.clusterings):
    TARGETS["analyses"] += [members_file(name), f"results/clusterings/{name}/clusters.zarr"]
    STUDY_FIGURES.append((f"Clusters of components: {name}", f"results/report/figures/clusterings/{name}"))


rule clustering:
    input:
        unpack(lambda wildcards: clustering_inputs(study, wildcards.name)),
    output:
        members="results/clusterings/{name}/members.tsv",
        clusters=directory("results/clusterings/{name}/clusters.zarr"),
    log:
        "logs/clusterings/{name}.log",
    wildcard_constraints:
        name=one_of(study.config.clusterings),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("clustering"),
        runtime=runtime("clustering"),
    params:
        job=lambda wildcards: clustering_job(study, wildcards.name),
    script:
        "../../scripts/clustering.py"


rule cluster_figures:
    input:
        members="results/clusterings/{name}/members.tsv",
        clusters="results/clusterings/{name}/clusters.zarr",
        ica=subject_results(study, "ica.zarr"),
        erp=lambda wildcards: component_measures(study, "erp"),
        spectrum=lambda wildcards: component_measures(study, "spectrum"),
    output:
        figures=directory("results/report/figures/clusterings/{name}"),
    log:
        "logs/report/clusterings/{name}.log",
    wildcard_constraints:
        name=one_of(study.config.clusterings),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("cluster_figures"),
        runtime=runtime("cluster_figures"),
    params:
        job=lambda wildcards: cluster_figures_job(study, wildcards.name),
    script:
        "../../scripts/cluster_figures.py"
