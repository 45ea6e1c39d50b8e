"""Export the cleaned recordings."""

import shlex
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path

from eegstudy.api.export_signals import kept_subjects
from eegstudy.api.files import ResultFiles, known
from eegstudy.cleaning.continuous.reader import CleanedRun, cleaned_runs
from eegstudy.cleaning.pipeline import clean_recordings
from eegstudy.errors import StudyError, concerning
from eegstudy.formats.exporters.raw import WRITERS
from eegstudy.formats.exporters.tables import write_table
from eegstudy.formats.exporters.writers import file_stem
from eegstudy.plan.jobs.cleaning import SignalJob
from eegstudy.plan.steps.epochs import continuous_source, signal_settings
from eegstudy.storage.store import Store, StoreWriter


def export_continuous(files: ResultFiles, subjects: list[str] | None, form: str, folder: Path) -> None:
    """A file for each recording, and recordings.tsv, which lists them with their variables."""
    study, folder = files.study, folder.absolute()
    wanted = [known("subject", each, study.subjects) for each in dict.fromkeys(subjects or study.subjects)]
    taken: set[str] = set()
    index = []
    for subject in kept_subjects(files, wanted) if study.config.exclude else wanted:
        with subject_runs(files, subject, folder) as runs:
            for number, run in enumerate(runs, 1):
                stem = file_stem(subject if len(runs) == 1 else f"{subject}_{number}", taken)
                name = WRITERS[form](run.recording, folder / stem)
                index.append(run.variables | {"subject": subject, "file": name, "original_file": run.file})
    columns = list(dict.fromkeys(["subject", "file", *(name for row in index for name in row)]))
    write_table(folder / "recordings.tsv", columns, [[row.get(name, "") for name in columns] for row in index])


@contextmanager
def subject_runs(files: ResultFiles, subject: str, folder: Path) -> Iterator[list[CleanedRun]]:
    """Their signal may lie in a temporary store in `folder`, an absolute path."""
    with concerning(subject), chdir(files.folder), tempfile.TemporaryDirectory(dir=folder) as scratch:
        settings, _ = continuous_source(files.study, files.main_paths, subject, "export continuous")
        moved = {"study_channels": str(files.built(path))} if isinstance(path := settings.study_channels, str) else {}
        signal = _stored_signal(files, signal_settings(files.study, subject, files.main_paths), moved, Path(scratch))
        ica = Store(files.built(files.main_paths.ica(subject))) if settings.ica else None
        yield cleaned_runs(settings.model_copy(update=moved), signal, ica)


def _stored_signal(files: ResultFiles, settings: SignalJob, moved: dict[str, str], scratch: Path) -> Store:
    """The study's own, where its trials were cut from that. Filters and bad channels alone are computed here."""
    if not settings.whole_steps():
        writer = StoreWriter(scratch / "continuous.zarr")
        clean_recordings(settings.model_copy(update=moved), writer)
        writer.finish({})
        return Store(writer.path)
    store = Store(files.built(path := files.main_paths.continuous(settings.subject)))
    then = SignalJob.model_validate(store.provenance["settings"])
    if then.model_copy(update={"study_channels": settings.study_channels}).plain() != settings.plain():
        raise StudyError(f"{path} was made with other settings. Run: snakemake --cores all {shlex.quote(path)}")
    return store
