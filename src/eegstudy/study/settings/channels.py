"""Settings under `channels`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pydantic import Field

from eegstudy.study.settings.base import NamesOrNone, Settings

if TYPE_CHECKING:
    from eegstudy.study.study import Study

SENSOR_TYPES = ("eeg", "mag", "grad")  # the channels that cover the head; a study has one of these types


class Channels(Settings):
    montage: str | None = Field(None, description="A montage of MNE or a position file. Default: the file's own.")
    ignore: NamesOrNone = Field([], description="Channels to leave out.")
    eog: NamesOrNone = Field([], description="Eye channels: kept, but left out of the reference and of maps.")

    def problems(self, study: "Study") -> Iterator[str]:
        for file in self.files():
            if not (study.folder / file).exists():
                yield f"montage: the file {file} does not exist. Paths start at the study folder."

    def files(self) -> list[str]:
        """The files that these settings name."""
        is_file = self.montage and (
            "/" in self.montage or self.montage.rpartition(".")[2].isalpha() and "." in self.montage
        )
        return [self.montage] if self.montage and is_file else []
