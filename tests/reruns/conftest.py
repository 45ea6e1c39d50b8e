import shutil

import pytest
from tiny_study import TinyStudy


@pytest.fixture(scope="session")
def finished(run_once):
    """The tiny study, run once with its report. No test may change it."""
    return TinyStudy(run_once("tiny", lambda folder: TinyStudy(folder).write()))


@pytest.fixture
def study(finished, tmp_path):
    """A copy with its dates but without .snakemake, so that only the records can tell what is out of date."""
    return finished.at(
        shutil.copytree(finished.folder, tmp_path / "study", ignore=shutil.ignore_patterns(".snakemake"))
    )
