import yaml
from support import ROOT


def test_the_conda_file_has_the_pinned_requirements():
    lines = (ROOT / "envs/requirements.txt").read_text().splitlines()
    environment = yaml.safe_load((ROOT / "envs/eegstudy.yaml").read_text())
    assert environment["dependencies"][-1]["pip"] == [line for line in lines if line and not line.startswith("#")]
