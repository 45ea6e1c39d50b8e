"""Whole runs that many tests read. No test may change them."""

import shutil

import pytest
from hypothesis import settings
from support import ROOT, copy_study, snakemake

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def motor(tmp_path_factory):
    folder = copy_study("motor", tmp_path_factory.mktemp("motor"))
    snakemake(folder)
    return folder


@pytest.fixture(scope="session")
def pictures(tmp_path_factory):
    folder = copy_study("pictures", tmp_path_factory.mktemp("pictures"))
    snakemake(folder)
    return folder


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    shutil.copytree(ROOT / "config", folder / "config")
    snakemake(folder)
    return folder
