"""Group statistics: on a region's mean, or point by point."""

from eegstudy.study.steps.analyses import analysis_job, group_file, is_map

MAP_ANALYSES = [name for name in study.config.analyses if is_map(study, name)]
VALUE_ANALYSES = [name for name in study.config.analyses if name not in MAP_ANALYSES]
TARGETS["analyses"] += expand("results/analyses/{name}/effects.tsv", name=study.config.analyses)
TARGETS["analyses"] += expand("results/analyses/{name}/values.tsv", name=VALUE_ANALYSES)
TARGETS["analyses"] += expand("results/analyses/{name}/{file}", name=MAP_ANALYSES, file=["maps.zarr", "clusters.tsv"])


rule value_analysis:
    input:
        group=lambda wildcards: group_file(study, wildcards.name),
    output:
        effects="results/analyses/{name}/effects.tsv",
        table="results/analyses/{name}/values.tsv",
    wildcard_constraints:
        name=one_of(VALUE_ANALYSES),
    log:
        "logs/analyses/{name}.log",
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
        group=lambda wildcards: group_file(study, wildcards.name),
    output:
        effects="results/analyses/{name}/effects.tsv",
        maps=directory("results/analyses/{name}/maps.zarr"),
        clusters="results/analyses/{name}/clusters.tsv",
    wildcard_constraints:
        name=one_of(MAP_ANALYSES),
    log:
        "logs/analyses/{name}.log",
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
