"""Recordings of a simulated study."""

from eegstudy.study.steps.simulation import simulated_files, simulation_job

SIMULATED = simulated_files(study)


rule simulate:
    output:
        recording="{file}",
    wildcard_constraints:
        file=one_of(SIMULATED),
    log:
        "logs/simulate/{file}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("simulate"),
        runtime=runtime("simulate"),
    params:
        job=lambda wildcards: simulation_job(study, SIMULATED[wildcards.file], wildcards.file),
    script:
        "../../scripts/simulate.py"
