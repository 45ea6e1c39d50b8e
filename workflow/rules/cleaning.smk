# The account of cleaning, and its figures.

from eegstudy.study.jobs import job_param
from eegstudy.study.steps.cleaning import (
    account_job,
    all_files,
    has_cleaning,
    has_filters,
    study_channels_job,
    subjects_results,
)
from eegstudy.study.steps.epochs import STUDY_CHANNELS

TARGETS["measures"] += ["results/cleaning/account.tsv"]
if has_filters(study):
    STUDY_TABLES.append(("Cleaning", "results/cleaning/filters.tsv"))
if has_filters(study) or has_cleaning(study):
    STUDY_FIGURES.append(("Cleaning", "results/report/figures/cleaning/study"))
if has_cleaning(study) or study.dropped_subjects:
    STUDY_TABLES.append(("Cleaning", "results/cleaning/account.tsv"))
if has_cleaning(study):
    SUBJECT_FIGURES.append(("Cleaning", "results/report/figures/subjects/{subject}/cleaning"))
    SUBJECT_TABLES.append(("Cleaning", "results/subjects/{subject}/bad_channels.tsv"))

ACCOUNTS = {
    "epochs": subjects_results(study, "channels/epochs.zarr"),
    **{name: subjects_results(study, f"{name}.tsv") for name in ("trials", "interpolations", "noise")},
}


rule study_channels:
    input:
        files=lambda wildcards: all_files(study),
    output:
        channels=STUDY_CHANNELS,
    log:
        "logs/cleaning/channels.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("study_channels"),
        runtime=runtime("study_channels"),
    params:
        job=lambda wildcards: study_channels_job(study),
    script:
        "../../scripts/study_channels.py"


rule cleaning_account:
    input:
        **ACCOUNTS,
    output:
        account="results/cleaning/account.tsv",
        filters="results/cleaning/filters.tsv",
    log:
        "logs/cleaning/account.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("cleaning_account"),
        runtime=runtime("cleaning_account"),
    params:
        job=lambda wildcards: account_job(study),
    script:
        "../../scripts/cleaning_account.py"


rule cleaning_figures:
    input:
        **ACCOUNTS,
    output:
        figures=directory("results/report/figures/cleaning/study"),
    log:
        "logs/report/cleaning.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("cleaning_figures"),
        runtime=runtime("cleaning_figures"),
    params:
        job=lambda wildcards: job_param("cleaning_figures", {"subjects": study.subjects}),
    script:
        "../../scripts/cleaning_figures.py"


rule subject_cleaning_figures:
    input:
        epochs=rules.epochs.output.epochs,
        trials=rules.epochs.output.trials,
        interpolations=rules.epochs.output.interpolations,
        eog_weights=rules.epochs.output.eog_weights,
    output:
        figures=directory("results/report/figures/subjects/{subject}/cleaning"),
    log:
        "logs/report/subjects/{subject}/cleaning.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("subject_cleaning_figures"),
        runtime=runtime("subject_cleaning_figures"),
    params:
        job=lambda wildcards: job_param("subject_cleaning_figures", {"subject": subject_of(wildcards)}),
    script:
        "../../scripts/subject_cleaning_figures.py"
