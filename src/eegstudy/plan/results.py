"""The steps that compute a study's results: all but those of its report and its variants."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from eegstudy.plan.paths import Paths
from eegstudy.plan.step import Step, Topic, joined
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
TARGETS = ("measures", "analyses", "figures", "report", "variants", "all")


def result_topic(study: Study, paths: Paths) -> Topic:
    return joined([module.topic(study, paths) for module in TOPICS])


def named_apart(steps: Sequence[Step], plugins: Collection[str]) -> list[Step]:
    """A plug-in's rule has the plug-in's name, unless one of ours does."""
    counts = Counter([*TARGETS, *(step.name for step in steps)])
    return [
        replace(step, name=f"{step.name}__plugin", repeats=step.name)
        if step.script == measures.SCRIPT and step.name in plugins and counts[step.name] > 1
        else step
        for step in steps
    ]
