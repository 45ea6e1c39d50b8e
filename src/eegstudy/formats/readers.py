"""Choose a file's reader."""

from pathlib import Path

from eegstudy.errors import StudyError
from eegstudy.formats.recording import Recording


def open_recording(path: Path) -> Recording:
    try:
        if path.suffix.lower() == ".set":
            from eegstudy.formats.eeglab import open_set

            return open_set(path)
        from eegstudy.formats.through_mne import open_with_mne

        return open_with_mne(path)
    except StudyError:
        raise
    except Exception as error:  # readers fail in every conceivable way on a damaged file
        raise StudyError(
            f"cannot be read ({type(error).__name__}: {error}). Check the file, or export it again."
        ) from None
