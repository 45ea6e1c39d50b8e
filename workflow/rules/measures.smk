# Measures for each subject and cell, and their group arrays.

from eegstudy.study.steps.group import group_job, member_files, subject_measure_files
from eegstudy.study.steps.measures import measure_param, transform_job

TARGETS["measures"] += [
    f"results/group/channels/conditions/{name}.zarr"
    for name, measure in study.measures.items()
    if measure.in_space(study, "channels")
]
COEFFICIENTS = directory("results/subjects/{subject}/{space}/timef.zarr")


rule single_trial_timef:
    input:
        epochs="results/subjects/{subject}/{space}/epochs.zarr",
    output:
        timef=temp(COEFFICIENTS) if study.measure("timef").temporary else COEFFICIENTS,
    log:
        "logs/subjects/{subject}/{space}/timef.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("single_trial_timef"),
        runtime=runtime("single_trial_timef"),
    params:
        job=lambda wildcards: transform_job(study, subject_of(wildcards)),
    script:
        "../../scripts/single_trial_timef.py"


for name, model in study.catalogue.items():

    rule:
        name:
            name
        input:
            trials="results/subjects/{subject}/{space}/%s.zarr" % model.source,
        output:
            measure=directory("results/subjects/{subject}/{space}/{design}/%s.zarr" % name),
        log:
            "logs/subjects/{subject}/{space}/{design}/%s.log" % name,
        conda:
            ENVIRONMENT
        resources:
            mem_mb=memory(name),
            runtime=runtime(name),
        params:
            job=measure_param(study, name),
        script:
            "../../scripts/measure.py"


rule group_array:
    input:
        subjects=lambda wildcards: subject_measure_files(study, wildcards.space, wildcards.design, wildcards.measure),
        members=lambda wildcards: member_files(study, wildcards.space),
    output:
        group=directory("results/group/{space}/{design}/{measure}.zarr"),
    log:
        "logs/group/{space}/{design}/{measure}.log",
    wildcard_constraints:
        measure=one_of(study.catalogue),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("group_array"),
        runtime=runtime("group_array"),
    params:
        job=lambda wildcards: group_job(study, wildcards.space, wildcards.design, wildcards.measure),
    script:
        "../../scripts/group_array.py"
