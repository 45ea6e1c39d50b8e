# Recordings of a simulated study.

from eegstudy.study.steps.simulation import montage_files, simulated_files, simulation_job

SIMULATED = simulated_files(study)


rule simulate:
    input:
        montage=montage_files(study),
    output:
        recording="{file}",
        truth="{file}.truth.json",
    log:
        "logs/simulate/{file}.log",
    wildcard_constraints:
        file=one_of(SIMULATED),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("simulate"),
        runtime=runtime("simulate"),
    params:
        job=lambda wildcards: simulation_job(study, SIMULATED[wildcards.file], wildcards.file),
    script:
        "../../scripts/simulate.py"
