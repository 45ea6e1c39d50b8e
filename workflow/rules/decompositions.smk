# Non-negative decompositions, the tests of their loadings, and their figures.

from eegstudy.study.jobs import job_param
from eegstudy.study.steps.decompositions import decomposition_job, decomposition_source, loadings_job

DECOMPOSITIONS = sorted(study.config.decompositions)
TESTED_DECOMPOSITIONS = [name for name in DECOMPOSITIONS if study.config.decompositions[name].test]
TARGETS["analyses"] += expand("results/decompositions/{name}.zarr", name=DECOMPOSITIONS)
for name in DECOMPOSITIONS:
    STUDY_FIGURES.append((f"Decomposition: {name}", f"results/report/figures/decompositions/{name}"))
for name in TESTED_DECOMPOSITIONS:
    TARGETS["analyses"] += [f"results/decompositions/{name}/effects.tsv", f"results/decompositions/{name}/loadings.tsv"]
    STUDY_TABLES.append((f"Decomposition: {name}", f"results/decompositions/{name}/effects.tsv"))


rule decomposition:
    input:
        source=lambda wildcards: decomposition_source(study, wildcards.name),
    output:
        result=directory("results/decompositions/{name}.zarr"),
    log:
        "logs/decompositions/{name}/fit.log",
    wildcard_constraints:
        name=one_of(DECOMPOSITIONS),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("decomposition"),
        runtime=runtime("decomposition"),
    params:
        job=lambda wildcards: decomposition_job(study, wildcards.name),
    script:
        "../../scripts/decomposition.py"


rule tested_loadings:
    input:
        source=lambda wildcards: decomposition_source(study, wildcards.name),
        result="results/decompositions/{name}.zarr",
    output:
        effects="results/decompositions/{name}/effects.tsv",
        loadings="results/decompositions/{name}/loadings.tsv",
    log:
        "logs/decompositions/{name}/test.log",
    wildcard_constraints:
        name=one_of(TESTED_DECOMPOSITIONS),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("tested_loadings"),
        runtime=runtime("tested_loadings"),
    params:
        job=lambda wildcards: loadings_job(study, wildcards.name),
    script:
        "../../scripts/tested_loadings.py"


rule decomposition_figures:
    input:
        result="results/decompositions/{name}.zarr",
    output:
        figures=directory("results/report/figures/decompositions/{name}"),
    log:
        "logs/report/decompositions/{name}.log",
    wildcard_constraints:
        name=one_of(DECOMPOSITIONS),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("decomposition_figures"),
        runtime=runtime("decomposition_figures"),
    params:
        job=lambda wildcards: job_param("decomposition_figures", {"name": wildcards.name}),
    script:
        "../../scripts/decomposition_figures.py"
