"""Which jobs share a cluster job."""

from typing import Any

LONG_STEPS = {"ica"}  # with those that use several threads


def group_subject_jobs(dag: Any) -> None:
    """Put a subject's short steps into one cluster job.

    A step that stays outside, such as a long one or one over all subjects, may lie between two of them. A cluster
    job cannot wait halfway, so the steps after it make a further group.
    """
    stage: dict[Any, int] = {}
    components = dict(dag.workflow.group_settings.group_components)
    for level in dag.toposorted():
        for job in level:
            before = [other for other in dag.job_dependencies(job) if dag.needrun(other)]
            stage[job] = max((stage[other] + (not _is_short(other)) for other in before), default=0)
            if _is_short(job) and job.group is None:
                job.group = f"{job.wildcards_dict['subject']}_{stage[job] + 1}"
                components[job.group] = len(dag.jobs)  # also the steps that do not depend on each other
    dag.workflow.group_settings.group_components = components


def _is_short(job: Any) -> bool:
    return "subject" in job.wildcards_dict and job.rule.name not in LONG_STEPS and job.threads == 1
