"""Find the Snakefile that a plain `snakemake` would read."""

from pathlib import Path

from eegstudy.config.root import CONFIG_FILE
from eegstudy.errors import StudyError
from eegstudy.study.user_paths import reachable

OWN_SNAKEFILES = ("Snakefile", "snakefile", "workflow/Snakefile", "workflow/snakefile")


def own_snakefile(folder: Path) -> Path | None:
    own = next((folder / name for name in OWN_SNAKEFILES if reachable(folder / name).is_file()), None)
    if not own and not reachable(folder / CONFIG_FILE).is_file():
        raise StudyError(f"{folder.resolve()} is no study: it has no {CONFIG_FILE}. Name one with --directory.")
    return own
