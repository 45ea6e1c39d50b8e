"""The report and its figures."""

from eegstudy.study.jobs import job_param

TARGETS["report"] += ["results/report/index.html"]


rule analysis_figures:
    input:
        group=lambda wildcards: group_file(study, wildcards.name),
        result=lambda wildcards: "results/analyses/{name}/" + ("maps.zarr" if wildcards.name in MAP_ANALYSES else "values.tsv"),
    output:
        figures=directory("results/report/figures/analyses/{name}"),
    wildcard_constraints:
        name=one_of(study.config.analyses),
    log:
        "logs/report/analyses/{name}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("analysis_figures"),
        runtime=runtime("analysis_figures"),
    params:
        job=lambda wildcards: analysis_job(study, wildcards.name),
    script:
        "../../scripts/analysis_figures.py"


rule report_page:
    input:
        effects=expand("results/analyses/{name}/effects.tsv", name=sorted(study.config.analyses)),
        figures=expand("results/report/figures/analyses/{name}", name=sorted(study.config.analyses)),
    output:
        page="results/report/index.html",
    log:
        "logs/report/index.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("report_page"),
        runtime=runtime("report_page"),
    params:
        job=lambda wildcards: job_param("report_page", {"analyses": sorted(study.config.analyses)}),
    script:
        "../../scripts/report_page.py"
