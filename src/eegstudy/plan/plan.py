"""The plan of a study: all its steps, and for any result the job that makes it."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from eegstudy.errors import StudyError, suggestion
from eegstudy.plan.paths import PATHS, Paths
from eegstudy.plan.step import PlannedJob, Step, filled, joined
from eegstudy.plan.steps import (
    analyses,
    cleaning,
    clusterings,
    decompositions,
    epoch_sets,
    epochs,
    figures,
    fits,
    grand_scores,
    group,
    measures,
    report,
    simulation,
    spaces,
    subject_variables,
    timef,
)
from eegstudy.study.study import Study

# In the order of the report's sections.
TOPICS = (
    simulation,
    epochs,
    cleaning,
    epoch_sets,
    spaces,
    measures,
    fits,
    group,
    grand_scores,
    subject_variables,
    timef,
    clusterings,
    analyses,
    decompositions,
    figures,
)
TARGETS = ("measures", "analyses", "report", "all")


@dataclass(frozen=True)
class JobKey:
    """A step with values for its wildcards, as they stand in paths."""

    step: Step
    values: tuple[tuple[str, str], ...]

    @classmethod
    def of(cls, step: Step, wildcards: Mapping[str, str]) -> Self:
        return cls(step, tuple(sorted(wildcards.items())))

    @property
    def wildcards(self) -> dict[str, str]:
        return dict(self.values)

    @property
    def outputs(self) -> list[str]:
        return [filled(pattern, self.wildcards) for pattern in self.step.outputs.values()]

    @property
    def log(self) -> str:
        return filled(self.step.log, self.wildcards)


class Plan:
    """Opens no recording and writes nothing. A job is planned when it is first asked for."""

    def __init__(self, study: Study, paths: Paths = PATHS) -> None:
        self.study, self.paths = study, paths
        results = joined([module.topic(study, paths) for module in TOPICS])
        whole = joined([results, report.topic(study, paths, results)])
        self.steps = _named_apart(whole.steps, study.config.plugins.measures)
        self.targets = {
            "measures": list(whole.measures),
            "analyses": list(whole.analyses),
            "report": list(whole.report),
            "figures": list(whole.figures),
        }
        self.targets["all"] = [*whole.measures, *whole.analyses, *whole.report, *whole.figures]
        self._jobs: dict[JobKey, PlannedJob] = {}
        self._makers: dict[str, JobKey | None] = {}

    def job(self, key: JobKey) -> PlannedJob:
        if key not in self._jobs:
            wildcards = key.wildcards
            if "subject" in wildcards:
                wildcards["subject"] = self._subject_in(wildcards["subject"])
            self._jobs[key] = key.step.job(**wildcards)
        return self._jobs[key]

    def maker(self, path: str) -> JobKey | None:
        """The job that writes a path; None for a file of the user's, or a result that no step makes any more."""
        if path not in self._makers:
            steps = self.steps if path.startswith(f"{self.paths.root}/") else []
            found = ((step, step.wildcards_of(path)) for step in steps)
            self._makers[path] = next((JobKey.of(step, own) for step, own in found if own is not None), None)
        return self._makers[path]

    def _subject_in(self, folder: str) -> str:
        if folder not in self.study.subject_in:
            raise StudyError(f"the study has no subject '{folder}'. {suggestion(folder, self.study.subject_in)}")
        return self.study.subject_in[folder]


def _named_apart(steps: Sequence[Step], plugins: Collection[str]) -> list[Step]:
    """A plug-in's rule has the plug-in's name, unless one of ours does."""
    counts = Counter([*TARGETS, *(step.name for step in steps)])
    return [
        replace(step, name=f"{step.name}__plugin")
        if step.script == measures.SCRIPT and step.name in plugins and counts[step.name] > 1
        else step
        for step in steps
    ]
