"""The top level of config.yaml."""

from pathlib import Path
from typing import Any

from pydantic import Field

from eegstudy.study.settings.analyses import AnalysisKeys
from eegstudy.study.settings.base import validate
from eegstudy.study.settings.cleaning import CleaningKeys
from eegstudy.study.settings.decompositions import DecompositionKeys
from eegstudy.study.settings.plugins import PluginKeys
from eegstudy.study.settings.reading import ReadingKeys
from eegstudy.study.settings.report import ReportKeys
from eegstudy.study.settings.simulation import Simulation
from eegstudy.study.settings.spaces import SpaceKeys
from eegstudy.study.yaml_text import read_yaml

CONFIG_FILE = "config/config.yaml"


class Config(PluginKeys, ReportKeys, DecompositionKeys, AnalysisKeys, SpaceKeys, CleaningKeys, ReadingKeys):
    """Each topic declares its own top-level keys in one of these bases."""

    recordings: str = Field("config/recordings.tsv", description="The table of recordings.")
    subjects: str | None = Field(None, description="The table of subjects. Default: config/subjects.tsv, if it exists.")
    seed: int = Field(0, ge=0, lt=2**32, description="Of everything random.")
    measures: dict[str, Any] = Field({}, description="The measures, each with its settings. Default: `erp`.")
    simulation: Simulation | None = Field(None, description="Makes the recordings, for a simulated study.")


def read_config(folder: Path) -> Config:
    return validate(Config, read_yaml(folder / CONFIG_FILE))
