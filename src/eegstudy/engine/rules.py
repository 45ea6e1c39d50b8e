"""The plan's steps in the terms of a rule's directives. This needs only Snakemake's documented interface."""

import json
import os
import re
from collections.abc import Callable, Mapping
from fnmatch import fnmatch
from pathlib import Path

from snakemake.io import directory, local, report, temp

from eegstudy.bundle import BUNDLE
from eegstudy.errors import StudyError
from eegstudy.plan.graph import JobKey
from eegstudy.plan.paths import below_root
from eegstudy.plan.plan import Plan
from eegstudy.plan.resources import Estimates
from eegstudy.plan.step import PlannedJob, Step

# For `snakemake --report`: the first pattern that fits an output gives its category and its caption in workflow/report.
REPORTED = {
    "analyses/*/effects.tsv": ("Analyses", "effects"),
    "analyses/*/values.tsv": ("Analyses", "values"),
    "analyses/*/clusters.tsv": ("Analyses", "clusters"),
    "analyses/*.tsv": ("Analyses", "table"),
    "clusterings/*.tsv": ("Clusterings", "table"),
    "report/methods.md": ("Methods", "methods"),
    "report/figures/subjects/*": ("Subjects", "figure"),
    "report/figures/*": ("Figures", "figure"),
}
WILDCARD = re.compile(r"\{\s*\w+\s*(,[^}]*)?\}")

Wildcards = Mapping[str, str]


class Rules:
    """`folder` is the study's, from where Snakemake runs. Paths are marked `local`, so no prefix is added again."""

    def __init__(self, plan: Plan, folder: Path) -> None:
        self.plan, self.folder = plan, folder
        self.step_of_param: dict[object, Step] = {}  # by which our rules are known, whatever a module calls them
        self._estimates = Estimates(plan.study, plan.paths)

    def outside(self, path: str) -> str:
        """A path of the study, as Snakemake spells it."""
        return path if self.folder == Path() else os.path.join(self.folder, path)

    def target(self, name: str) -> list[str]:
        return [local(self.outside(path)) for path in self.plan.targets[name]]

    def inputs(self, step: Step) -> Callable[[Wildcards], list[str]]:
        def files(wildcards: Wildcards) -> list[str]:
            listed = [self.outside(file) for file in self._job(step, wildcards).files]
            for file in listed:
                if "{" in file and (found := WILDCARD.search(file)):
                    raise StudyError(
                        f"{file}: Snakemake would take '{found[0]}' in this path for a wildcard. Rename it without "
                        "the braces, or reach it through a link."
                    )
            return list(map(local, listed))

        return files

    def outputs(self, step: Step) -> dict[str, str]:
        return {name: self._output(step, name) for name in step.outputs}

    def log(self, step: Step) -> str:
        return local(self.outside(step.log))

    def param(self, step: Step) -> Callable[[Wildcards], str]:
        """All that `provenance.job.Job` is told, as JSON."""

        def job(wildcards: Wildcards) -> str:
            key = JobKey.of(step, dict(wildcards.items()))
            planned = self.plan.job(key)
            content = {
                "step": step.name,
                "may_fail": step.may_fail,
                "folder": str(self.folder),
                "settings": json.loads(json.dumps(planned.settings.plain(), sort_keys=True)),
                "inputs": {
                    name: [files] if isinstance(files, str) else files for name, files in planned.inputs.items()
                },
                "outputs": dict(zip(step.outputs, key.outputs, strict=True)),
            }
            return json.dumps(content)

        self.step_of_param[job] = step
        return job

    def threads(self, step: Step) -> int | Callable[[Wildcards], int]:
        if step.threads == 1:
            return 1
        return lambda wildcards: self._estimates.threads(step.threads, self._job(step, wildcards))

    def memory(self, step: Step) -> Callable[[Wildcards, int], int]:
        return self._resource(step, self._estimates.megabytes)

    def runtime(self, step: Step) -> Callable[[Wildcards, int], int]:
        return self._resource(step, self._estimates.minutes)

    def _resource(
        self, step: Step, estimate: Callable[[str, str | None, list[str]], int]
    ) -> Callable[[Wildcards, int], int]:
        """Each retry asks for as much again."""

        def amount(wildcards: Wildcards, attempt: int) -> int:
            subject = self.plan.study.subject_in.get(wildcards.get("subject", ""))
            return attempt * estimate(step.kind, subject, self._job(step, wildcards).files)

        return amount

    def _job(self, step: Step, wildcards: Wildcards) -> PlannedJob:
        return self.plan.job(JobKey.of(step, dict(wildcards.items())))

    def _output(self, step: Step, name: str) -> str:
        pattern = step.outputs[name]
        output = local(self.outside(pattern))
        if step.is_folder(name):
            output = directory(output)
        if step.temporary and pattern.endswith(".zarr"):
            output = temp(output)
        inside = "/".join(below_root(pattern))
        if mark := next((mark for fitting, mark in REPORTED.items() if fnmatch(inside, fitting)), None):
            category, caption = mark
            first = next((name for name in ("subject", "name") if name in step.constraints), None)
            subcategory = f"{{{first}}}" if first else step.name.replace("_", " ")
            patterns = ["{picture}.png"] if step.is_folder(name) else []
            source = str(BUNDLE / "workflow" / "report" / f"{caption}.rst")
            output = report(output, source, category, subcategory, patterns=patterns)
        return output
