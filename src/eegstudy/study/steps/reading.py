"""What a subject's jobs need to open their recordings: the settings, and the user's files."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any

from eegstudy.study.companions import companions, fill_path
from eegstudy.study.names import channel_key
from eegstudy.study.paths import study_path
from eegstudy.study.roster import RecordingRow
from eegstudy.study.settings.reading import FileSettings
from eegstudy.study.study import Study

OF_TRIALS = ("delay", "rename_fields")  # keys under `events` that leave the signal, its breaks and bad spans alone


def reading_settings(study: Study, subject: str, trials: bool = True) -> dict[str, Any]:
    """All that `open_runs` needs. Without `trials`, nothing that only says where trials lie and what they are."""
    study = study.for_subject(subject)
    config, rows = study.config, study.recordings[subject]
    settings: dict[str, Any] = {"subject": subject, "recordings": [_row(study, subject, row, trials) for row in rows]}
    settings |= _sections(study, subject, rows[0], config, trials)
    if trials:
        settings["epochs"] = config.epochs.plain()
    if trials and config.epochs.function:
        settings["trial_function"] = config.epochs.function.job(study.folder)
    return settings


def _sections(study: Study, subject: str, row: RecordingRow, own: FileSettings, trials: bool) -> dict[str, Any]:
    sections = {key: getattr(own, key).plain() for key in FileSettings.model_fields}
    preprocess = study.config.preprocess
    made_later = {channel_key(name) for name in [*preprocess.bipolar, preprocess.implicit_reference or ""]}
    sections["channels"]["eog"] = [name for name in own.channels.eog if channel_key(name) not in made_later]
    if template := own.channels.montage_file():
        file = study_path(study.folder, fill_path("channels.montage", template, subject, row.file, row.variables))
        sections["channels"]["montage"] = file if "/" in file else f"./{file}"
    if not trials:
        sections["events"] = {key: value for key, value in sections["events"].items() if key not in OF_TRIALS}
    return sections


def _row(study: Study, subject: str, row: RecordingRow, trials: bool) -> dict[str, Any]:
    """With whatever holds for this file alone."""
    config = study.config
    general = _sections(study, subject, study.recordings[subject][0], config, trials)
    own = _sections(study, subject, row, config.settings_of(row.file), trials)
    special = {key: section for key, section in own.items() if section != general[key]}
    if named := _named_files(study, subject, row, trials):
        special["named_files"] = named
    if reader := config.plugins.reader_of(row.file):
        special["reader"] = reader.job(study.folder)
    return {"file": row.file, "variables": row.variables} | special


def _named_files(study: Study, subject: str, row: RecordingRow, trials: bool) -> dict[str, str]:
    named = study.config.named_files(study.folder, subject, row.file, row.variables)
    return {key: file for key, file in named.items() if trials or not key.startswith("epochs.")}


def subject_files(study: Study, subject: str, trials: bool = True) -> list[str]:
    """The recordings with their companions and sidecars, and the tables and position files that the config names."""
    files = []
    for row in study.recordings[subject]:
        named = _named_files(study.for_subject(subject), subject, row, trials)
        files += [row.file, *_companions(study, row.file), *named.values()]
    return list(dict.fromkeys(files))


@lru_cache(maxsize=2**14)  # several rules ask for each file's, and finding them lists folders
def _companions(study: Study, file: str) -> list[str]:
    found = [] if study.config.simulation else companions(study.folder / file)
    return [str(other) if Path(file).is_absolute() else os.path.relpath(other, study.folder) for other in found]
