"""Components, CSD and sources."""

from eegstudy.study.steps.spaces import operator_job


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
