"""The keys that say how recordings are read and where their trials lie."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from eegstudy.errors import StudyError
from eegstudy.study.companions import fill_path
from eegstudy.study.paths import study_path
from eegstudy.study.settings.base import Positive, Settings, validate
from eegstudy.study.settings.channels import Channels
from eegstudy.study.settings.epochs import Epochs
from eegstudy.study.settings.events import Events

if TYPE_CHECKING:
    from eegstudy.study.study import Study


class Reading(Settings):
    allow_truncated: bool = Field(False, description="Use what a file holds though its header promises more.")
    sfreq: Positive | None = Field(None, description="The sampling rate in Hz, for matrices and SCADS averages.")
    first_time: float | None = Field(
        None, description="The time of the first sample of stored trials or averages, in seconds. Default: the file's."
    )
    kind: Literal["continuous", "averaged"] | None = Field(
        None, description="`averaged` takes a matrix or a dataset of one trial as an ERP. Default: what the file says."
    )
    variable: str | None = Field(None, description="The variable of a MAT file, where it has several.")
    channels_in: Literal["rows", "columns"] | None = Field(
        None, description="Of a matrix. Default: where the labels are, or else the much shorter side."
    )
    gain: Positive | None = Field(None, description="µV per stored unit of a SnapMaster file.")
    sample_bits: int | None = Field(
        None, ge=16, le=32, multiple_of=16, description="16 or 32, for a Neuroscan file that does not show it."
    )


class FileSettings(Settings):
    reading: Reading = Field(default_factory=Reading, description="How files are opened.")
    channels: Channels = Field(default_factory=Channels, description="Names, types, units and positions.")
    events: Events = Field(default_factory=Events, description="Where events come from.")


class ReadingKeys(FileSettings):
    epochs: Epochs = Field(default_factory=Epochs, description="How trials are cut.")
    per_file: dict[str, FileSettings] = Field(
        {}, description="Keys of `reading`, `channels` and `events` for the files that match a pattern such as `*.sma`."
    )

    def settings_of(self, file: str) -> FileSettings:
        """The general settings, with those of each pattern that the file matches in their place."""
        matching = [pattern for pattern in sorted(self.per_file) if _matches(file, pattern)]
        if not matching:
            return FileSettings.model_construct(reading=self.reading, channels=self.channels, events=self.events)
        sections: dict[str, dict[str, Any]] = {name: getattr(self, name).plain() for name in FileSettings.model_fields}
        for name, section in sections.items():
            set_by: dict[str, str] = {}
            for pattern in matching:
                for key, value in getattr(self.per_file[pattern], name).model_dump(exclude_unset=True).items():
                    if set_by.setdefault(key, pattern) != pattern and section[key] != value:
                        raise StudyError(
                            f"per_file: '{set_by[key]}' and '{pattern}' both set {name}.{key} for {file}. Narrow one."
                        )
                    section[key] = value
        return validate(FileSettings, sections, "per_file")

    def named_files(self, folder: Path, subject: str, file: str, variables: dict[str, str]) -> dict[str, str]:
        """The tables and position file that the settings name for a recording, by key."""
        own = self.settings_of(file)
        templates = {
            "channels.montage": own.channels.montage_file(),
            "events.table": own.events.table,
            "epochs.behaviour": self.epochs.behaviour.file if self.epochs.behaviour else None,
        }
        return {
            key: study_path(folder, fill_path(key, path, subject, file, variables))
            for key, path in templates.items()
            if path
        }

    def problems(self, study: "Study") -> Iterator[str]:
        rows = [(subject, row) for subject, own in study.recordings.items() for row in own]
        for pattern in self.per_file:
            if not any(_matches(row.file, pattern) for _, row in rows):
                yield f"per_file: '{pattern}' matches no file of the recordings table. Correct or remove it."
        found = []
        for subject, row in rows:
            try:
                named = study.for_subject(subject).config.named_files(study.folder, subject, row.file, row.variables)
            except StudyError as error:
                found.append(str(error))
                continue
            found += [
                f"{key}: the file {path} does not exist. Paths start at the study folder."
                for key, path in named.items()
                if not (study.folder / path).exists()
            ]
        yield from dict.fromkeys(found)


def _matches(file: str, pattern: str) -> bool:
    pattern = pattern.replace("\\", "/")
    return any(name == pattern or fnmatchcase(name, pattern) for name in (file, PurePosixPath(file).name))
