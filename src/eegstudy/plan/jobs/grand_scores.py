"""The settings of the jobs that score grand averages."""

from eegstudy.config.measures.scores import Scores
from eegstudy.plan.jobs.analyses import AnalysisJob
from eegstudy.plan.jobs.base import JobSettings


class JackknifeJob(JobSettings):
    scores: Scores
    sample: AnalysisJob  # of the ERPs: whom the design's analyses take, and in which groups


class CentredWindowsJob(JobSettings):
    scores: Scores
    samples: dict[str, AnalysisJob]  # for each window, the waves that are collapsed
