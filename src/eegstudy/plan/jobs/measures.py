"""The settings of the jobs that read a subject's stored trials."""

from pkgutil import resolve_name

from pydantic import SerializeAsAny, model_validator

from eegstudy.config import measures
from eegstudy.config.measures.base import Measure
from eegstudy.config.measures.transform import Transform
from eegstudy.config.spaces import Csd, Sources
from eegstudy.plan.jobs.base import JobSettings, SubjectJob, SubjectsJob

OrderedLevels = dict[str, list[tuple[str, list[str]]]]  # for each factor its levels, with the values that each pools
Where = dict[str, list[str] | dict[str, float | None]]  # for each variable its values, or `min` and `max`


class CellPlan(JobSettings):
    """The part of a design that sorts one subject's trials: nothing of groups, so they can change freely."""

    design: str
    within: OrderedLevels | None  # None where only the recordings' events show the conditions
    where: Where = {}
    equal_counts_seed: int | None = None
    split: bool = False
    lateralise: str | None = None  # the factor of `within` that holds the side
    difference: dict[str, list[str]] = {}

    @property
    def is_derived(self) -> bool:
        return bool(self.lateralise or self.difference)


class _OfMeasure(JobSettings):
    model: str  # "module:name" of the class of `measure`
    measure: SerializeAsAny[Measure]

    @model_validator(mode="before")
    @classmethod
    def _as_its_model(cls, given: dict[str, object]) -> dict[str, object]:
        if not (model := str(given["model"])).startswith(f"{measures.__name__}."):
            raise ValueError(f"{model} is no measure")
        return given | {"measure": resolve_name(model).model_validate(given["measure"])}


class MeasureJob(SubjectJob, _OfMeasure):
    cells: CellPlan


class GroupFitJob(SubjectsJob, _OfMeasure):
    pass


class TransformJob(SubjectJob):
    transform: Transform


class CsdJob(SubjectJob):
    csd: Csd


class SourcesJob(SubjectJob):
    sources: Sources
