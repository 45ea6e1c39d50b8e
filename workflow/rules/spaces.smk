# Components, CSD and sources.

from eegstudy.study.steps.epochs import signal_inputs
from eegstudy.study.steps.spaces import (
    component_figures_job,
    components_job,
    contributions_job,
    ica_inputs,
    ica_job,
    operator_job,
)

if study.config.ica or study.config.clusterings:
    SUBJECT_FIGURES.append(("Independent components", "results/report/figures/subjects/{subject}/components"))


rule ica:
    input:
        files=lambda wildcards: ica_inputs(study, subject_of(wildcards)),
    output:
        ica=directory("results/subjects/{subject}/ica.zarr"),
    log:
        "logs/subjects/{subject}/ica.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("ica"),
        runtime=runtime("ica"),
    params:
        job=lambda wildcards: ica_job(study, subject_of(wildcards)),
    script:
        "../../scripts/ica.py"


rule component_epochs:
    input:
        files=lambda wildcards: signal_inputs(study, subject_of(wildcards)),
        epochs="results/subjects/{subject}/channels/epochs.zarr",
        ica="results/subjects/{subject}/ica.zarr",
    output:
        epochs=directory("results/subjects/{subject}/components/epochs.zarr"),
    log:
        "logs/subjects/{subject}/components/epochs.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("component_epochs"),
        runtime=runtime("component_epochs"),
    params:
        job=lambda wildcards: components_job(study, subject_of(wildcards)),
    script:
        "../../scripts/component_epochs.py"


rule contributions:
    input:
        files=lambda wildcards: signal_inputs(study, subject_of(wildcards)),
        epochs="results/subjects/{subject}/channels/epochs.zarr",
        ica="results/subjects/{subject}/ica.zarr",
    output:
        contributions=directory("results/subjects/{subject}/contributions.zarr"),
    log:
        "logs/subjects/{subject}/contributions.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("contributions"),
        runtime=runtime("contributions"),
    params:
        job=lambda wildcards: contributions_job(study, subject_of(wildcards)),
    script:
        "../../scripts/contributions.py"


rule component_figures:
    input:
        ica="results/subjects/{subject}/ica.zarr",
        epochs="results/subjects/{subject}/components/epochs.zarr",
        contributions="results/subjects/{subject}/contributions.zarr",
    output:
        figures=directory("results/report/figures/subjects/{subject}/components"),
    log:
        "logs/report/subjects/{subject}/components.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("component_figures"),
        runtime=runtime("component_figures"),
    params:
        job=lambda wildcards: component_figures_job(study, subject_of(wildcards)),
    script:
        "../../scripts/component_figures.py"


rule csd_epochs:
    input:
        epochs="results/subjects/{subject}/channels/epochs.zarr",
    output:
        epochs=directory("results/subjects/{subject}/csd/epochs.zarr"),
    log:
        "logs/subjects/{subject}/csd/epochs.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("csd_epochs"),
        runtime=runtime("csd_epochs"),
    params:
        job=lambda wildcards: operator_job(study, subject_of(wildcards), "csd"),
    script:
        "../../scripts/csd_epochs.py"


rule sources_epochs:
    input:
        epochs="results/subjects/{subject}/channels/epochs.zarr",
    output:
        epochs=directory("results/subjects/{subject}/sources/epochs.zarr"),
    log:
        "logs/subjects/{subject}/sources/epochs.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("sources_epochs"),
        runtime=runtime("sources_epochs"),
    params:
        job=lambda wildcards: operator_job(study, subject_of(wildcards), "sources"),
    script:
        "../../scripts/sources_epochs.py"
