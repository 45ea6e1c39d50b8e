"""The settings of tracking and influence."""

from eegstudy.config.measures.timef import Timef
from eegstudy.config.tracking import Influence, Tracking
from eegstudy.plan.jobs.base import NamedJob, SubjectJob
from eegstudy.plan.jobs.measures import CellPlan


class TrackingJob(SubjectJob, NamedJob):
    tracking: Tracking
    cells: CellPlan


class InfluenceJob(SubjectJob, NamedJob):
    influence: Influence
    cells: CellPlan
    timef: Timef
    seed: int
