"""What a subject's jobs need to open their recordings: the settings, and the user's files."""

import os
from pathlib import Path
from typing import Any

from eegstudy.study.companions import companions
from eegstudy.study.roster import RecordingRow
from eegstudy.study.settings.reading import FileSettings
from eegstudy.study.study import Study


def reading_settings(study: Study, subject: str) -> dict[str, Any]:
    """All that `open_runs` needs."""
    config = study.config
    settings = {
        "subject": subject,
        "recordings": [_row(study, subject, row) for row in study.recordings[subject]],
        "epochs": config.epochs.plain(),
    }
    if config.epochs.function:
        settings["trial_function"] = config.epochs.function.job(study.folder)
    return settings | {key: getattr(config, key).plain() for key in FileSettings.model_fields}


def _row(study: Study, subject: str, row: RecordingRow) -> dict[str, Any]:
    """With whatever holds for this file alone."""
    config = study.config
    own, reader = config.settings_of(row.file), config.plugins.reader_of(row.file)
    special = {key: section.plain() for key, section in own if section != getattr(config, key)}
    if named := config.named_files(study.folder, subject, row.file, row.variables):
        special["named_files"] = named
    if reader:
        special["reader"] = reader.job(study.folder)
    return {"file": row.file, "variables": row.variables} | special


def subject_files(study: Study, subject: str) -> list[str]:
    """The recordings with their companions and sidecars, and the tables and position files that the config names."""
    files = []
    for row in study.recordings[subject]:
        found = [] if study.config.simulation else companions(study.folder / row.file)
        files += [
            row.file,
            *(str(file) if Path(row.file).is_absolute() else os.path.relpath(file, study.folder) for file in found),
        ]
        files += study.config.named_files(study.folder, subject, row.file, row.variables).values()
    return list(dict.fromkeys(files))
