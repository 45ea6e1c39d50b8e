# The report: figures, explorer, methods text and pages; slides and movies on request.

from eegstudy.study.jobs import job_param
from eegstudy.study.steps.analyses import analysis_job, group_file, result_files
from eegstudy.study.steps.report import ReportPlan

PLAN = ReportPlan(study, VALUE_ANALYSES + MAP_ANALYSES)
REGISTERED = {
    "study_figures": STUDY_FIGURES,
    "study_tables": STUDY_TABLES,
    "subject_figures": SUBJECT_FIGURES,
    "subject_tables": SUBJECT_TABLES,
}
REPORTED = PLAN.results([path for paths in TARGETS.values() for path in paths], REGISTERED)
TARGETS["report"] += ["results/report/index.html", "results/report/methods.md", *PLAN.extras()]


rule subject_figures:
    input:
        epochs="results/subjects/{subject}/channels/epochs.zarr",
    output:
        figures=directory("results/report/figures/subjects/{subject}/overview"),
        quality="results/report/quality/{subject}.json",
    log:
        "logs/report/subjects/{subject}/overview.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("subject_figures"),
        runtime=runtime("subject_figures"),
    params:
        job=lambda wildcards: job_param("subject_figures", {"subject": subject_of(wildcards)}),
    script:
        "../../scripts/subject_figures.py"


rule measure_figures:
    input:
        group="results/group/{view}.zarr",
    output:
        figures=directory("results/report/figures/measures/{view}"),
    log:
        "logs/report/measures/{view}.log",
    wildcard_constraints:
        view=one_of(PLAN.drawn),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("measure_figures"),
        runtime=runtime("measure_figures"),
    params:
        job=lambda wildcards: PLAN.measure_figures_job(wildcards.view),
    script:
        "../../scripts/measure_figures.py"


rule analysis_figures:
    input:
        group=lambda wildcards: group_file(study, wildcards.name),
        effects="results/analyses/{name}/effects.tsv",
        maps=lambda wildcards: "results/analyses/{name}/maps.zarr" if wildcards.name in MAP_ANALYSES else [],
    output:
        figures=directory("results/report/figures/analyses/{name}"),
    log:
        "logs/report/analyses/{name}.log",
    wildcard_constraints:
        name=one_of(PLAN.plain_analyses),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("analysis_figures"),
        runtime=runtime("analysis_figures"),
    params:
        job=lambda wildcards: analysis_job(study, wildcards.name),
    script:
        "../../scripts/analysis_figures.py"


rule explorer:
    input:
        groups=[view.file for view in PLAN.views.values()],
    output:
        data=directory("results/report/explorer"),
    log:
        "logs/report/explorer.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("explorer"),
        runtime=runtime("explorer"),
    params:
        job=lambda wildcards: PLAN.explorer_job(),
    script:
        "../../scripts/explorer.py"


rule methods:
    input:
        results=REPORTED,
    output:
        text="results/report/methods.md",
        bibliography="results/report/methods.bib",
    log:
        "logs/report/methods.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("methods"),
        runtime=runtime("methods"),
    params:
        job=lambda wildcards: PLAN.methods_job(REPORTED),
    script:
        "../../scripts/methods.py"


rule report_pages:
    input:
        results=REPORTED,
        figures=PLAN.figure_folders(REGISTERED),
        quality=PLAN.of_subjects("results/report/quality/{subject}.json"),
        linked=["results/report/explorer", "results/report/methods.md", "results/report/methods.bib", *PLAN.extras()],
    output:
        index="results/report/index.html",
        explorer="results/report/explorer.html",
        subjects=directory("results/report/subjects"),
        tables=directory("results/report/tables"),
        assets=directory("results/report/assets"),
    log:
        "logs/report/pages.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("report_pages"),
        runtime=runtime("report_pages"),
    params:
        job=lambda wildcards: PLAN.pages_job(REPORTED, REGISTERED),
    script:
        "../../scripts/report_pages.py"


rule slides:
    input:
        results=[path for name in sorted(study.config.analyses) for path in result_files(study, name)],
        groups=[group_file(study, name) for name in PLAN.plain_analyses],
    output:
        slides="results/report/slides.pptx",
    log:
        "logs/report/slides.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("slides"),
        runtime=runtime("slides"),
    params:
        job=lambda wildcards: PLAN.slides_job(),
    script:
        "../../scripts/slides.py"


rule movie:
    input:
        sources=lambda wildcards: PLAN.movie_inputs(wildcards.name),
    output:
        movie="results/report/movies/{name}.gif",
    log:
        "logs/report/movies/{name}.log",
    wildcard_constraints:
        name=one_of(study.config.report.movies),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("movie"),
        runtime=runtime("movie"),
    params:
        job=lambda wildcards: PLAN.movie_job(wildcards.name),
    script:
        "../../scripts/movie.py"
