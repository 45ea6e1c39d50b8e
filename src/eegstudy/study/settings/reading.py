"""The keys that say how recordings are read and where their trials lie."""

from pydantic import Field

from eegstudy.study.settings.base import Settings
from eegstudy.study.settings.channels import Channels
from eegstudy.study.settings.epochs import Epochs


class ReadingKeys(Settings):
    channels: Channels = Field(default_factory=Channels, description="Names, types and positions.")
    epochs: Epochs = Field(default_factory=Epochs, description="How trials are cut.")
