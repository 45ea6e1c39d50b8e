"""What a subject's jobs need to open their recordings: the settings, and the user's files."""

import os
from functools import lru_cache
from pathlib import Path

from eegstudy.config.names import channel_key
from eegstudy.config.reading import FileSettings
from eegstudy.plan.jobs.cleaning import ReadingJob, RecordingSettings
from eegstudy.plan.paths import PATHS, Paths
from eegstudy.study.companions import companions, fill_path
from eegstudy.study.participants import RecordingRow
from eegstudy.study.plugin_code import plugin_call
from eegstudy.study.study import Study
from eegstudy.study.user_paths import study_path


def reading_settings(study: Study, subject: str, trials: bool = True, paths: Paths = PATHS) -> ReadingJob:
    """Without `trials`, nothing that only says where trials lie and what they are."""
    study = study.for_subject(subject)
    rows, epochs = study.recordings[subject], study.config.epochs
    general = _sections(study, subject, rows[0], study.config, trials)
    return ReadingJob(
        subject=subject,
        recordings=[_recording(study, paths, subject, row, general, trials) for row in rows],
        **dict(general),
        epochs=epochs if trials else None,
        locking=study.locking if trials else None,
        trial_function=plugin_call(epochs.function, study.folder) if trials and epochs.function else None,
    )


def _sections(study: Study, subject: str, row: RecordingRow, own: FileSettings, trials: bool) -> FileSettings:
    preprocess, channels, events = study.config.preprocess, own.channels, own.events
    made_later = {channel_key(name) for name in [*preprocess.bipolar, preprocess.implicit_reference or ""]}
    channels = channels.model_copy(
        update={"eog": [name for name in channels.eog if channel_key(name) not in made_later]}
    )
    if template := channels.montage_file():
        file = study_path(study.folder, fill_path("channels.montage", template, subject, row.file, row.variables))
        channels = channels.model_copy(update={"montage": file if "/" in file else f"./{file}"})
    if not trials:  # these leave the signal, its breaks and its bad spans alone
        events = events.model_copy(update={"delay": 0.0, "rename_fields": {}})
    return FileSettings.model_construct(reading=own.reading, channels=channels, events=events)


def _recording(
    study: Study, paths: Paths, subject: str, row: RecordingRow, general: FileSettings, trials: bool
) -> RecordingSettings:
    own = _sections(study, subject, row, study.config.settings_of(row.file), trials)
    reader, stored = study.config.plugins.reader_of(row.file), _stored(study, paths, row)
    return RecordingSettings(
        file=row.file,
        variables=row.variables,
        stored_at=stored if stored != row.file else None,
        **{key: section for key, section in own if section.plain() != getattr(general, key).plain()},
        named_files=_named_files(study, subject, row, trials),
        reader=plugin_call(reader, study.folder) if reader else None,
    )


def _stored(study: Study, paths: Paths, row: RecordingRow) -> str:
    return paths.simulated(row.file) if study.config.simulation else row.file


def _named_files(study: Study, subject: str, row: RecordingRow, trials: bool) -> dict[str, str]:
    return {
        key: file for key, file in study.named_files(subject, row).items() if trials or not key.startswith("epochs.")
    }


def subject_files(study: Study, subject: str, trials: bool = True, paths: Paths = PATHS) -> list[str]:
    """The recordings with their companions and sidecars, and the tables and position files that the config names."""
    files = []
    for row in study.recordings[subject]:
        named = _named_files(study.for_subject(subject), subject, row, trials)
        files += [_stored(study, paths, row), *_companions(study, row.file), *named.values()]
    return list(dict.fromkeys(files))


@lru_cache(maxsize=2**14)  # several rules ask for each file's, and finding them lists folders
def _companions(study: Study, file: str) -> list[str]:
    found = [] if study.config.simulation else companions(study.folder / file)
    return [str(other) if Path(file).is_absolute() else os.path.relpath(other, study.folder) for other in found]
