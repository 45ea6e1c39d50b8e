# From a subject's recordings to their trials.

from eegstudy.study.steps.epochs import epochs_job, signal_inputs
from eegstudy.study.steps.removal import removal_inputs


rule epochs:
    input:
        files=lambda wildcards: signal_inputs(study, subject_of(wildcards)),
        ica=lambda wildcards: removal_inputs(study, subject_of(wildcards)),
    output:
        epochs=directory("results/subjects/{subject}/channels/epochs.zarr"),
        trials="results/subjects/{subject}/trials.tsv",
        bad_channels="results/subjects/{subject}/bad_channels.tsv",
        interpolations="results/subjects/{subject}/interpolations.tsv",
        noise="results/subjects/{subject}/noise.tsv",
        eog_weights="results/subjects/{subject}/eog_weights.tsv",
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
