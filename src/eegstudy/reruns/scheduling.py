"""Keep the cost of Snakemake's choosing the next job small, however many jobs there are."""

import sys
import threading
from collections.abc import Callable
from typing import Any

from snakemake.scheduling.greedy import SchedulerSettings as GreedySettings
from snakemake.scheduling.job_scheduler import JobScheduler
from snakemake_interface_scheduler_plugins.registry import SchedulerPluginRegistry

SPARE_CANDIDATES = 48


def execute_greedily(execute: Callable[..., Any], **arguments: Any) -> Any:
    """The default scheduler starts a solver at every round, which costs more than its order of jobs gains."""
    if not any(argument.split("=")[0] == "--scheduler" for argument in sys.argv):
        arguments["scheduler_plugin"] = SchedulerPluginRegistry().get_plugin("greedy")
        arguments["scheduler_settings"] = arguments.get("greedy_scheduler_settings") or GreedySettings()
    return execute(**arguments)


def limit_rounds(workflow: Any) -> None:
    """A round weighs every ready job anew, so without limits a run's time grows with the square of its jobs."""
    JobScheduler._schedule_reevalutation = wake_once
    settings = workflow.scheduling_settings
    if workflow.local_exec and settings.subsample is None and not settings.prioritytargets:
        settings.subsample = SPARE_CANDIDATES + (workflow.resource_settings.cores or 1)


def wake_once(scheduler: Any, delay: float) -> None:
    """In Snakemake, each round sets a timer for another, so each finished job adds a round per second for good."""

    def wake() -> None:
        scheduler.is_due_to_wake = False
        scheduler._open_jobs.release()

    if not getattr(scheduler, "is_due_to_wake", False):
        scheduler.is_due_to_wake = True
        timer = threading.Timer(delay, wake)
        timer.daemon = True
        timer.start()
