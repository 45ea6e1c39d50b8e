"""From a subject's recordings to their trials."""

from eegstudy.study.steps.epochs import epochs_job
from eegstudy.study.steps.reading import subject_files


rule epochs:
    input:
        files=lambda wildcards: subject_files(study, subject_of(wildcards)),
    output:
        epochs=directory("results/subjects/{subject}/channels/epochs.zarr"),
        trials="results/subjects/{subject}/trials.tsv",
    log:
        "logs/subjects/{subject}/channels/epochs.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("epochs"),
        runtime=runtime("epochs"),
    params:
        job=lambda wildcards: epochs_job(study, subject_of(wildcards)),
    script:
        "../../scripts/epochs.py"
