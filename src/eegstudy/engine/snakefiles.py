"""The Snakefile that a plain `snakemake` would read, and what it can change of a study."""

import re
from dataclasses import dataclass
from pathlib import Path

from eegstudy.bundle import SNAKEFILE
from eegstudy.config.root import CONFIG_FILE, Config
from eegstudy.errors import StudyError
from eegstudy.plan.paths import PATHS, Paths
from eegstudy.study.user_paths import reachable

OWN_SNAKEFILES = ("Snakefile", "snakefile", "workflow/Snakefile", "workflow/snakefile")
_GIVES_SETTINGS = re.compile(rb"(?m)^(?!\s*#).*\b(config(file)?\b(?!/)|module\s|include\s*:(?!\s*eegstudy\.SNAKEFILE))")


@dataclass(frozen=True)
class Setup:
    folder: Path  # of the study, which a module's prefix can move
    config: Config | None = None  # None where config.yaml alone holds
    paths: Paths = PATHS
    sources: tuple[Path, ...] = ()  # the Snakefiles and config files that Snakemake read


def gives_settings(snakefile: Path) -> bool:
    """Whether it may, itself or through a file that it includes. Only Snakemake can tell which, and takes a second."""
    return snakefile.resolve() != Path(SNAKEFILE).resolve() and bool(_GIVES_SETTINGS.search(snakefile.read_bytes()))


def own_snakefile(folder: Path) -> Path | None:
    own = next((folder / name for name in OWN_SNAKEFILES if reachable(folder / name).is_file()), None)
    if not own and not reachable(folder / CONFIG_FILE).is_file():
        raise StudyError(f"{folder.resolve()} is no study: it has no {CONFIG_FILE}. Name one with --directory.")
    return own
