"""The settings of the study's account of cleaning."""

from eegstudy.study.jobs import job_param
from eegstudy.study.steps.measures import cell_plan
from eegstudy.study.steps.reading import reading_settings, subject_files
from eegstudy.study.study import Study


def subjects_results(study: Study, name: str) -> list[str]:
    return [f"results/subjects/{folder}/{name}" for folder in study.subject_in]


def has_filters(study: Study) -> bool:
    sections = (study.for_subject(subject).config.preprocess for subject in study.subjects)
    return any(any(preprocess.passband()) or preprocess.notch for preprocess in sections)


def has_cleaning(study: Study) -> bool:
    """Whether any trial or channel may have been judged, and so the report has something to show."""
    configs = [study.for_subject(subject).config for subject in study.subjects]
    return any(
        config.artifacts or config.eog_regression or config.exclude or config.preprocess.bad_channels
        for config in configs
    ) or any(study.decisions_of(subject, "channel", "trial", "span") for subject in study.subjects)


def account_job(study: Study) -> str:
    """Cells are counted before a design draws equal counts or splits them."""
    plans = [cell_plan(study, name) for name in sorted(study.designs)]
    return job_param(
        "cleaning_account",
        {
            "subjects": study.subjects,
            "designs": [{key: plan[key] for key in ("design", "within", "where")} for plan in plans],
            "dropped": [
                [subject, f"decision: {reason}" if reason else "decision"]
                for subject, reason in study.dropped_subjects.items()
            ],
        },
    )


def all_files(study: Study) -> list[str]:
    return [file for subject in study.subjects for file in subject_files(study, subject, trials=False)]


def study_channels_job(study: Study) -> str:
    readings = [reading_settings(study, subject, trials=False) for subject in study.subjects]
    return job_param("study_channels", {"readings": readings})
