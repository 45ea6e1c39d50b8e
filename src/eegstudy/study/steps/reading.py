"""The user's files that a subject's jobs read."""

from dataclasses import asdict
from pathlib import PurePosixPath
from typing import Any

from eegstudy.study.study import Study

COMPANIONS = {".set": [".fdt"], ".vhdr": [".eeg", ".dat", ".vmrk"]}


def reading_settings(study: Study, subject: str) -> dict[str, Any]:
    """All that `open_runs` needs."""
    return {
        "subject": subject,
        "recordings": [asdict(row) for row in study.recordings[subject]],
        "channels": study.config.channels.plain(),
        "epochs": study.config.epochs.plain(),
    }


def subject_files(study: Study, subject: str) -> list[str]:
    """The recordings with their companions, and any position file."""
    files = []
    for row in study.recordings[subject]:
        path = PurePosixPath(row.file)
        beside = [str(path.with_suffix(suffix)) for suffix in COMPANIONS.get(path.suffix.lower(), [])]
        files += [row.file, *(file for file in beside if (study.folder / file).exists())]
    return list(dict.fromkeys([*files, *study.config.channels.files()]))
