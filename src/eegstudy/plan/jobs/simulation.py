"""The settings of a simulated recording."""

from eegstudy.config.simulation import Simulation
from eegstudy.plan.jobs.base import SubjectJob


class SimulationJob(SubjectJob):
    file: str
    variables: dict[str, str]  # those that effects refer to
    simulation: Simulation
    seed: int
