"""Start a study in a folder."""

import argparse
import shutil
from pathlib import Path

from eegstudy.bundle import BUNDLE
from eegstudy.errors import StudyError, listing

SNAKEFILE = "import eegstudy\n\n\ninclude: eegstudy.SNAKEFILE\n"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path)


def run(arguments: argparse.Namespace) -> None:
    folder: Path = arguments.folder
    if taken := [name for name in ("Snakefile", "config") if (folder / name).exists()]:
        raise StudyError(f"{folder} already has {listing(taken)}. Choose another folder; nothing was changed.")
    shutil.copytree(BUNDLE / "config", folder / "config")
    shutil.copytree(BUNDLE / "workflow/profiles/slurm", folder / "slurm", dirs_exist_ok=True)
    (folder / "Snakefile").write_text(SNAKEFILE, encoding="utf-8")
    print(f"Started a study in {folder}. Look at config/config.yaml, then run there: snakemake --cores all")
