"""The top level of config.yaml."""

from pathlib import Path
from typing import Any

from pydantic import Field

from eegstudy.study.settings.analyses import Analysis
from eegstudy.study.settings.base import ResultName, Settings, validate
from eegstudy.study.settings.channels import Channels
from eegstudy.study.settings.cleaning import Preprocess
from eegstudy.study.settings.designs import Design
from eegstudy.study.settings.epochs import Epochs
from eegstudy.study.settings.simulation import Simulation
from eegstudy.study.yaml_text import read_yaml

CONFIG_FILE = "config/config.yaml"


class Config(Settings):
    recordings: str = Field("config/recordings.tsv", description="The table of recordings.")
    subjects: str | None = Field(None, description="The table of subjects. Default: config/subjects.tsv, if it exists.")
    seed: int = Field(0, ge=0, lt=2**32, description="Of everything random.")
    channels: Channels = Field(default_factory=Channels, description="Names, types and positions.")
    preprocess: Preprocess = Field(default_factory=Preprocess, description="Nothing is done unless asked for.")
    epochs: Epochs = Field(default_factory=Epochs, description="How trials are cut.")
    measures: dict[str, Any] = Field({}, description="The measures, each with its settings. Default: `erp`.")
    designs: dict[ResultName, Design] = Field({}, description="The designs, by name.")
    analyses: dict[ResultName, Analysis] = Field({}, description="The analyses, by name.")
    simulation: Simulation | None = Field(None, description="Makes the recordings, for a simulated study.")


def read_config(folder: Path) -> Config:
    return validate(Config, read_yaml(folder / CONFIG_FILE))
