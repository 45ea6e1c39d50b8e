"""A study small enough to run hundreds of times, its edits, and the comparison of two runs' results."""

import copy
import json
import os
import re
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pybv
from support import make_raw, write_study

CHANNELS = ["Fz", "Cz", "Pz", "C3", "C4", "Oz"]
DATE = 1_700_000_000.25  # of every recording, as in files from one archive
CONFIG = {
    "channels": {"montage": "standard_1005"},
    "epochs": {
        "events": {"a": "a", "b": "b"},
        "window": [-0.6, 0.8],
        "baseline": [-0.2, 0],
    },
    "measures": {"erp": {}, "timef": {"freqs": [10, 20], "n_freqs": 2, "step": 0.1}},
    "designs": {"groups": {"within": {"condition": ["a", "b"]}, "between": {"group": ["x", "y"]}}},
    "analyses": {
        "peak": {"design": "groups", "measure": "erp", "times": [0.1, 0.3], "average": ["channel", "time"]},
        "power": {"design": "conditions", "measure": "ersp", "average": ["channel", "freq", "time"]},
    },
}
for _analysis in CONFIG["analyses"].values():
    _analysis["test"] = "anova"


class TinyStudy:
    """Its state is `config`, `groups` (by subject, in the order of the rows) and `takes` (of the recordings)."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.config = copy.deepcopy(CONFIG)
        self.groups = {"S1": "x", "S2": "x", "S3": "y", "S4": "y"}
        self.takes = {}

    def at(self, folder):
        """The same state in another folder."""
        other = copy.deepcopy(self)
        other.folder = Path(folder)
        return other

    def state(self):
        takes = {subject: self.takes.get(subject, 0) for subject in self.groups}
        return json.dumps([self.config, self.groups, takes], sort_keys=True)

    def write(self):
        rows = [{"subject": subject, "file": self.file(subject)} for subject in self.groups]
        write_study(self.folder, self.config, rows, [{"subject": s, "group": g} for s, g in self.groups.items()])
        for subject in self.groups:
            if not (self.folder / self.file(subject)).exists():
                self.record(subject, self.takes.get(subject, 0))
        return self

    def file(self, subject):
        return f"data/{subject}.vhdr" if subject == "S2" else f"data/{subject}_raw.fif"

    def record(self, subject, take, date=DATE):
        """All takes have the same size. Of S2, only the companion with the samples differs."""
        self.takes[subject] = take
        (self.folder / "data").mkdir(exist_ok=True, parents=True)
        for name, content in _recording(subject, take).items():
            file = self.folder / "data" / name
            if not file.exists() or file.read_bytes() != content:
                file.write_bytes(content)
                os.utime(file, (date, date))


@cache
def _recording(subject, take):
    signal = np.random.default_rng([int(subject[1:]), take]).normal(0, 10, (len(CHANNELS), 1000))
    with tempfile.TemporaryDirectory() as folder:
        if subject == "S2":
            events = [{"onset": 100 * (1 + i), "description": "ab"[i % 2], "type": "Comment"} for i in range(8)]
            pybv.write_brainvision(
                data=signal * 1e-6, sfreq=100, ch_names=CHANNELS, fname_base="S2", folder_out=folder, events=events
            )
        else:
            raw = make_raw(signal, events=[(1 + i, "ab"[i % 2]) for i in range(8)], names=CHANNELS)
            raw.save(Path(folder, f"{subject}_raw.fif"), verbose="ERROR")
        return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


def contents(folder):
    """The bytes of each file under results/, without what must differ between runs: times, and stamps of files."""
    found = {}
    for file in (Path(folder) / "results").rglob("*"):
        name = file.relative_to(folder).as_posix()
        if file.is_dir() or file.name == ".snakemake_timestamp":
            continue
        content = file.read_bytes()
        if name.startswith("results/provenance/"):
            content = _timeless(json.loads(content))
        elif file.name == "zarr.json" and file.parent.suffix == ".zarr":
            content = json.loads(content)
            content["attributes"]["provenance"] = _timeless(content["attributes"]["provenance"])
        elif file.suffix == ".html":
            content = re.sub(rb"<time\b.*?</time>|\d{4}-\d\d-\d\dT[\d:+]+", b"", content)
        found[name] = content
    return found


def _timeless(record):
    """The digest of a page that shows a time differs too; the page itself is compared."""
    inputs = sorted((source["path"], source["sha256"]) for source in record["inputs"])
    return {key: record[key] for key in ("rule", "settings", "seed", "warnings", "methods")} | {"inputs": inputs}


def differences(found, clean, study):
    """The files that differ from a clean run's. Only a former subject's, analysis's or variant's may be left."""
    former = r"results/(provenance/)?(subjects/(?!({})/)|analyses/(?!({})/)|variants/steps/)".format(
        "|".join(study.groups), "|".join(study.config["analyses"])
    )
    names = {*clean, *(name for name in found if not re.match(former, name))}
    return sorted(name for name in names if found.get(name) != clean.get(name))


def dates(folder):
    return {
        file.relative_to(folder).as_posix(): file.stat().st_mtime_ns
        for file in (Path(folder) / "results").rglob("*")
        if file.is_file()
    }
