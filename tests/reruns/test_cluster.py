from pathlib import Path
from types import SimpleNamespace

import yaml
from support import ROOT, write_study

from eegstudy.reruns.cluster import group_subject_jobs
from eegstudy.study.resources import Estimates
from eegstudy.study.study import Study


def test_the_conda_file_has_the_pinned_requirements():
    lines = (ROOT / "envs/requirements.txt").read_text().splitlines()
    environment = yaml.safe_load((ROOT / "envs/eegstudy.yaml").read_text())
    assert environment["dependencies"][-1]["pip"] == [line for line in lines if line and not line.startswith("#")]


def test_resources_follow_the_size_of_the_input_and_grow_on_a_retry(tmp_path, monkeypatch):
    monkeypatch.chdir(write_study(tmp_path, {}, [{"subject": name, "file": f"{name}.edf"} for name in "ab"]))
    for name, size in (("a", 10**6), ("b", 10**9)):
        with open(f"{name}.edf", "wb") as file:
            file.truncate(size)
    resources = Estimates(Study(Path()))
    for declared in (resources.memory, resources.runtime):
        for step, file in (("epochs", "{}.edf"), ("a_new_measure", "results/subjects/{}/channels/epochs.zarr")):
            small, large = (declared(step)({"subject": name}, [file.format(name)], 1) for name in "ab")
            assert small < large
            assert declared(step)({"subject": "b"}, [file.format("b")], 2) == 2 * large
    assert resources.memory("epochs")({"subject": "b"}, ["b.edf"], 1) > 2000  # its 16-bit samples as float32


def test_a_cluster_job_never_waits_for_a_step_outside_it():
    class Job:
        def __init__(self, rule, subject, *before):
            self.rule, self.before, self.threads, self.group = SimpleNamespace(name=rule), before, 1, None
            self.wildcards_dict = {"subject": subject} if subject else {}
            jobs.append(self)

    jobs = []
    a, b = Job("epochs", "a"), Job("epochs", "b")
    erp, spectrum = Job("erp", "a", a), Job("spectrum", "a", a)
    ica, group = Job("ica", "a", a), Job("group_array", None, erp, b)
    after_ica, after_group = Job("component_epochs", "a", a, ica), Job("figures", "a", group, erp)
    settings = SimpleNamespace(group_settings=SimpleNamespace(group_components={}))
    group_subject_jobs(
        SimpleNamespace(
            workflow=settings,
            jobs=jobs,
            toposorted=lambda: [jobs],
            job_dependencies=lambda job: job.before,
            needrun=lambda job: True,
        )
    )
    assert a.group == erp.group == spectrum.group != b.group
    assert ica.group is group.group is None
    assert a.group not in (after_ica.group, after_group.group)
