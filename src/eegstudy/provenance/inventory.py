"""The results that a study has, by whether its config asks for them and whether they are current."""

from collections.abc import Iterable

from eegstudy.errors import StudyError, listing
from eegstudy.notes import warn
from eegstudy.plan.graph import JobKey
from eegstudy.plan.plan import Plan
from eegstudy.provenance.chain import Chain, chain
from eegstudy.provenance.records import recorded_results
from eegstudy.provenance.staleness import Judge, Staleness


def needed_for(plan: Plan, targets: Iterable[str]) -> set[str]:
    """The outputs of all the jobs that lead to some results."""
    jobs: set[JobKey] = set()
    waiting = list(targets)
    while waiting:
        if (key := plan.maker(waiting.pop())) and key not in jobs:
            jobs.add(key)
            waiting += plan.job(key).files
    return {path for key in jobs for path in key.outputs}


def asked_results(plan: Plan) -> set[str]:
    """What any named target builds."""
    return needed_for(plan, (path for paths in plan.targets.values() for path in paths))


def stale_results(judge: Judge, paths: Iterable[str]) -> dict[str, Staleness]:
    """Of those that are there."""
    return {path: found for path in paths if (judge.folder / path).exists() and (found := judge.of_result(path))}


def wrong_results(judge: Judge, paths: Iterable[str]) -> dict[str, Staleness]:
    """Those that are stale for more than being another release's."""
    return {path: found for path, found in stale_results(judge, paths).items() if found.kind != "code"}


def out_of_date(stale: dict[str, Staleness]) -> str:
    first = next(iter(stale.values()))
    return f"{listing(stale, 3)} {'is' if len(stale) == 1 else 'are'} out of date, because {first.text.rstrip('.')}."


def current_records(judge: Judge) -> Chain:
    """Of the results that may be passed on beside the config. Refuses a study that a plain run would correct.

    The results of another release count as current: they are those of this config, and their records name it.
    """
    plan, folder = judge.plan, judge.folder
    recorded = recorded_results(folder, plan.paths)
    if not recorded:
        raise StudyError(f"{folder} has no results. Run snakemake there first.")
    stale, wrong = stale_results(judge, recorded), wrong_results(judge, recorded)
    built_by_default = needed_for(plan, plan.targets["all"])
    if due := {path: found for path, found in wrong.items() if path in built_by_default}:
        raise StudyError(f"{out_of_date(due)} Run snakemake first.")
    if wrong:
        warn(f"Left out: {out_of_date(wrong)} `eegstudy status` lists such results.")
    if len(stale) > len(wrong):
        warn("Another release of eegstudy made some results, and a run would compute them again.")
    return chain((path for path in recorded if path not in wrong and (folder / path).exists()), folder)
