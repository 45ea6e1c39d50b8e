# Group statistics: on a region's mean, point by point, or on single trials.

from eegstudy.study.steps.analyses import CHECK_FILES, analysed_files, analysis_job, group_file, is_map, pca_job
from eegstudy.study.steps.analyses import analyses_with, result_files, trial_values_job, trials_file

ANALYSIS_FILES = {name: result_files(study, name) for name in sorted(study.config.analyses)}

# Those that test a group array as it is, and the rest.
PLAIN_ANALYSES = [name for name in ANALYSIS_FILES if study.config.analyses[name].is_plain]
MAP_ANALYSES = [name for name in PLAIN_ANALYSES if is_map(study, name)]
VALUE_ANALYSES = [name for name in PLAIN_ANALYSES if name not in MAP_ANALYSES]
OTHER_ANALYSES = [name for name in ANALYSIS_FILES if name not in PLAIN_ANALYSES]
MIXED_ANALYSES = analyses_with(study, "variances.tsv")

# The checks wait for the report, as importing their library takes longer than most analyses.
for files in ANALYSIS_FILES.values():
    TARGETS["analyses"] += [file for file in files if not file.endswith(CHECK_FILES)]
    TARGETS["report"] += [file for file in files if file.endswith(CHECK_FILES)]

DRAWN_HERE = [
    name
    for name, analysis in sorted(study.config.analyses.items())
    if name in OTHER_ANALYSES + analyses_with(study, "reliability.tsv") or (name in MAP_ANALYSES and analysis.contrasts)
]
STUDY_FIGURES += [(f"Analysis {name}", f"results/report/figures/statistics/{name}") for name in DRAWN_HERE]


rule value_analysis:
    input:
        lambda wildcards: analysed_files(study, wildcards.name),
    output:
        effects="results/analyses/{name}/effects.tsv",
        table="results/analyses/{name}/values.tsv",
        posthoc="results/analyses/{name}/posthoc.tsv",
    log:
        "logs/analyses/{name}.log",
    wildcard_constraints:
        name=one_of(name for name in analyses_with(study, "values.tsv") if name not in MIXED_ANALYSES),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("value_analysis"),
        runtime=runtime("value_analysis"),
    params:
        job=lambda wildcards: analysis_job(study, wildcards.name),
    script:
        "../../scripts/value_analysis.py"


rule map_analysis:
    input:
        lambda wildcards: analysed_files(study, wildcards.name),
    output:
        effects="results/analyses/{name}/effects.tsv",
        maps=directory("results/analyses/{name}/maps.zarr"),
        clusters="results/analyses/{name}/clusters.tsv",
    log:
        "logs/analyses/{name}.log",
    wildcard_constraints:
        name=one_of(analyses_with(study, "maps.zarr")),
    priority: 1  # it needs several cores at once, which a lesser job started before it would withhold
    conda:
        ENVIRONMENT
    threads: 8
    resources:
        mem_mb=memory("map_analysis"),
        runtime=runtime("map_analysis"),
    params:
        job=lambda wildcards: analysis_job(study, wildcards.name),
    script:
        "../../scripts/map_analysis.py"


rule mixed_analysis:
    input:
        lambda wildcards: analysed_files(study, wildcards.name),
    output:
        effects="results/analyses/{name}/effects.tsv",
        table="results/analyses/{name}/values.tsv",
        posthoc="results/analyses/{name}/posthoc.tsv",
        trials="results/analyses/{name}/trials.tsv",
        variances="results/analyses/{name}/variances.tsv",
    log:
        "logs/analyses/{name}.log",
    wildcard_constraints:
        name=one_of(MIXED_ANALYSES),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("mixed_analysis"),
        runtime=runtime("mixed_analysis"),
    params:
        job=lambda wildcards: analysis_job(study, wildcards.name),
    script:
        "../../scripts/mixed_analysis.py"


rule analysis_checks:
    input:
        lambda wildcards: analysed_files(study, wildcards.name),
        # Not read, but so a run of `analyses` alone removes the checks of a test that it replaces.
        effects="results/analyses/{name}/effects.tsv",
    output:
        assumptions="results/analyses/{name}/assumptions.tsv",
        bayes="results/analyses/{name}/bayes.tsv",
    log:
        "logs/analysis_checks/{name}.log",
    wildcard_constraints:
        name=one_of(analyses_with(study, "bayes.tsv")),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("analysis_checks"),
        runtime=runtime("analysis_checks"),
    params:
        job=lambda wildcards: analysis_job(study, wildcards.name),
    script:
        "../../scripts/analysis_checks.py"


rule reliability:
    input:
        lambda wildcards: analysed_files(study, wildcards.name),
    output:
        table="results/analyses/{name}/reliability.tsv",
    log:
        "logs/reliability/{name}.log",
    wildcard_constraints:
        name=one_of(analyses_with(study, "reliability.tsv")),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("reliability"),
        runtime=runtime("reliability"),
    params:
        job=lambda wildcards: analysis_job(study, wildcards.name),
    script:
        "../../scripts/reliability.py"


rule pca:
    input:
        group=lambda wildcards: group_file(study, wildcards.name),
    output:
        pca=directory("results/analyses/{name}/pca.zarr"),
    log:
        "logs/pca/{name}.log",
    wildcard_constraints:
        name=one_of(analyses_with(study, "pca.zarr")),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("pca"),
        runtime=runtime("pca"),
    params:
        job=lambda wildcards: pca_job(study, wildcards.name),
    script:
        "../../scripts/pca.py"


rule trial_values:
    input:
        trials=lambda wildcards: trials_file(study, wildcards.name, wildcards.subject),
    output:
        store=directory("results/subjects/{subject}/trial_values/{name}.zarr"),
    log:
        "logs/subjects/{subject}/trial_values/{name}.log",
    wildcard_constraints:
        name=one_of(name for name in OTHER_ANALYSES if study.config.analyses[name].on_single_trials),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("trial_values"),
        runtime=runtime("trial_values"),
    params:
        job=lambda wildcards: trial_values_job(study, wildcards.name, subject_of(wildcards)),
    script:
        "../../scripts/trial_values.py"


rule statistics_figures:
    input:
        data=lambda wildcards: analysed_files(study, wildcards.name),
        results=lambda wildcards: [
            file for file in ANALYSIS_FILES[wildcards.name] if file.endswith(("effects.tsv", "maps.zarr"))
        ],
    output:
        figures=directory("results/report/figures/statistics/{name}"),
    log:
        "logs/report/statistics/{name}.log",
    wildcard_constraints:
        name=one_of(DRAWN_HERE),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("statistics_figures"),
        runtime=runtime("statistics_figures"),
    params:
        job=lambda wildcards: analysis_job(study, wildcards.name),
    script:
        "../../scripts/statistics_figures.py"
