import shutil

import pytest
from support import snakemake
from tiny_study import TinyStudy


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The tiny study, run once with its report. No test may change it."""
    study = TinyStudy(tmp_path_factory.mktemp("tiny")).write()
    snakemake(study.folder)
    return study


@pytest.fixture
def study(finished, tmp_path):
    """A copy with its dates but without .snakemake, so that only the records can tell what is out of date."""
    return finished.at(
        shutil.copytree(finished.folder, tmp_path / "study", ignore=shutil.ignore_patterns(".snakemake"))
    )
