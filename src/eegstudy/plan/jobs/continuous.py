"""The settings of a measure that reads the continuous signal. Other measures' jobs need not import these."""

from eegstudy.plan.jobs.cleaning import ContinuousSource
from eegstudy.plan.jobs.measures import MeasureJob


class ContinuousMeasureJob(MeasureJob):
    signal: ContinuousSource
