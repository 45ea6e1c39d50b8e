# Time-frequency beyond the cell measures: tracking, the trials' influence, and the figures.

from eegstudy.study.jobs import job_param
from eegstudy.study.steps.timef import (
    figure_inputs,
    has_subject_figures,
    named_elsewhere,
    point_job,
    study_figure_settings,
    subject_figure_settings,
)

TARGETS["measures"] += [
    f"results/subjects/{subject}/{space}/conditions/{name}.zarr"
    for space, name in named_elsewhere(study)
    for subject in study.subject_in
]
for kind in ("tracking", "influence"):
    for name in sorted(getattr(study.config, kind)):
        TARGETS["analyses"] += [f"results/subjects/{subject}/{kind}/{name}.tsv" for subject in study.subject_in]
SUBJECT_TABLES += [
    ("Time-frequency", "results/subjects/{subject}/tracking/%s.tsv" % name) for name in sorted(study.config.tracking)
]
if study_figure_settings(study)["files"]:
    STUDY_FIGURES.append(("Time-frequency and ERP images", "results/report/figures/timef/conditions"))
if has_subject_figures(study):
    SUBJECT_FIGURES.append(("Time-frequency", "results/report/figures/subjects/{subject}/timef"))


rule tracking:
    input:
        timef=lambda wildcards: "results/subjects/{subject}/%s/timef.zarr" % study.config.tracking[wildcards.name].space,
    output:
        table="results/subjects/{subject}/tracking/{name}.tsv",
    log:
        "logs/subjects/{subject}/tracking/{name}.log",
    wildcard_constraints:
        name=one_of(study.config.tracking),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("tracking"),
        runtime=runtime("tracking"),
    params:
        job=lambda wildcards: point_job(study, "tracking", wildcards.name, subject_of(wildcards)),
    script:
        "../../scripts/tracking.py"


rule influence:
    input:
        timef=lambda wildcards: "results/subjects/{subject}/%s/timef.zarr"
        % study.config.influence[wildcards.name].space,
    output:
        table="results/subjects/{subject}/influence/{name}.tsv",
    log:
        "logs/subjects/{subject}/influence/{name}.log",
    wildcard_constraints:
        name=one_of(study.config.influence),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("influence"),
        runtime=runtime("influence"),
    params:
        job=lambda wildcards: point_job(study, "influence", wildcards.name, subject_of(wildcards)),
    script:
        "../../scripts/influence.py"


rule timef_figures:
    input:
        lambda wildcards: figure_inputs(study_figure_settings(study)),
    output:
        figures=directory("results/report/figures/timef/conditions"),
    log:
        "logs/report/timef.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("timef_figures"),
        runtime=runtime("timef_figures"),
    params:
        job=lambda wildcards: job_param("timef_figures", study_figure_settings(study)),
    script:
        "../../scripts/timef_figures.py"


rule subject_timef_figures:
    input:
        lambda wildcards: figure_inputs(subject_figure_settings(study, subject_of(wildcards))),
    output:
        figures=directory("results/report/figures/subjects/{subject}/timef"),
    log:
        "logs/report/subjects/{subject}/timef.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("subject_timef_figures"),
        runtime=runtime("subject_timef_figures"),
    params:
        job=lambda wildcards: job_param("subject_timef_figures", subject_figure_settings(study, subject_of(wildcards))),
    script:
        "../../scripts/timef_figures.py"
