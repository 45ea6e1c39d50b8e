"""Edit or kill a small study at random, rerun it, and compare every result with a clean run's.

python benchmarks/reruns.py edits 200
python benchmarks/reruns.py kills 50
"""

import argparse
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import ROOT, snakemake  # noqa: E402
from tiny_study import CONFIG, DATE, TinyStudy, contents, differences  # noqa: E402

WITHOUT_REPORT = ["measures", "analyses"]
OF_THE_REPORT = r"/report/|/(assumptions|bayes)\.tsv"


def replace_recording(study, rng):
    subject = rng.choice(list(study.groups))
    study.record(subject, 1 - study.takes.get(subject, 0), date=DATE + rng.choice([-9000, 0, 0, 9000, 10**9]))


def add_or_remove_subject(study, rng):
    rows = [row for row in study.groups.items() if row[0] != "S5"]
    if "S5" not in study.groups:
        rows.insert(rng.randint(0, len(rows)), ("S5", rng.choice("xy")))
    study.groups = dict(rows)


def swap_groups(study, rng):
    study.groups["S1"], study.groups["S3"] = study.groups["S3"], study.groups["S1"]


def toggle(*keys, value):
    """An edit that sets a key, or sets it back."""

    def edit(study, rng):
        place, original = study.config, TinyStudy(study.folder).config
        for key in keys[:-1]:
            place, original = place.setdefault(key, {}), original.get(key, {})
        if place.get(keys[-1]) != value:
            place[keys[-1]] = value
        elif keys[-1] in original:
            place[keys[-1]] = original[keys[-1]]
        else:
            del place[keys[-1]]

    edit.__name__ = ".".join(keys)
    return edit


def reorder_keys_and_rows(study, rng):
    for mapping in (study.config, study.config["analyses"], study.config["epochs"]["events"], study.groups):
        for key in rng.sample(list(mapping), len(mapping)):
            mapping[key] = mapping.pop(key)


def delete_a_result(study, rng):
    results = [*study.folder.glob("results/[sga]*/**/*.zarr"), *study.folder.glob("results/**/*.tsv*")]
    path = rng.choice(sorted(results))
    shutil.rmtree(path) if path.is_dir() else path.unlink()


def edit_a_table(study, rng):
    table = rng.choice(sorted(study.folder.glob("results/analyses/peak/*.tsv")))
    table.write_text(table.read_text().replace("1", "2"))


def delete_snakemakes_folder(study, rng):
    shutil.rmtree(study.folder / ".snakemake", ignore_errors=True)


def copy_with_dates(study, rng):
    moved = study.folder.rename(study.folder.with_name("moved"))
    shutil.copytree(moved, study.folder)
    shutil.rmtree(moved)


def ask_for_one_result_first(study, rng):
    rng.choice(CHANGES)(study, rng)
    snakemake(study.write().folder, "results/subjects/S1/channels/conditions/erp.zarr")


def fail_first(study, rng):
    recording = study.folder / study.file("S3")
    recording.write_bytes(b"not a recording")
    snakemake(study.folder, *WITHOUT_REPORT, *rng.choice([[], ["--keep-going"]]), succeeds=False)
    study.record("S3", study.takes.get("S3", 0))


MAP = {"design": "conditions", "measure": "erp", "times": [0, 0.2], "test": "t", "correction": "max"}
CHANGES = [
    replace_recording,
    replace_recording,
    add_or_remove_subject,
    swap_groups,
    toggle("epochs", "baseline", value=[-0.1, 0]),
    toggle("preprocess", "reference", value="average"),
    toggle("measures", "timef", "baseline", value=[-0.3, -0.2]),
    toggle("measures", "timef", "n_freqs", value=3),
    toggle("designs", "groups", "within", value={"condition": ["b", "a"]}),
    toggle("analyses", "peak", "times", value=[0.2, 0.3]),
    toggle("analyses", "peak", "average", value=["time"]),
    toggle("analyses", "map", value=MAP),
    toggle("seed", value=1),
]
VARIANTS = {
    "lowpass": {"hz30": {"preprocess": {"lowpass": 30}}},
    "region": {"central": {"analyses": {"peak": {"channels": ["Cz", "Pz"]}}}},
}
CHANGES_OF_VARIANTS = [
    toggle("variants", "lowpass", "hz25", value={"preprocess": {"lowpass": 25}}),
    toggle("variants", "lowpass", "absent", value={"preprocess": {"reference": ["M1"]}}),
    toggle("variants", "baseline", value={"short": {"epochs": {"baseline": [-0.1, 0]}}}),
    toggle("variant_settings", "combine", value="one_at_a_time"),
]
MISHAPS = [reorder_keys_and_rows, delete_a_result, edit_a_table, delete_snakemakes_folder, copy_with_dates]


class CleanRuns:
    """Each state is run from nothing once."""

    def __init__(self, folder):
        self.folder, self.known = folder, {}

    def differences(self, study, targets):
        key = (study.state(), tuple(targets))
        if key not in self.known:
            snakemake(study.at(self.folder).write().folder, *targets)
            self.known[key] = contents(self.folder)
            shutil.rmtree(self.folder)
        found = contents(study.folder)
        if targets:
            kept = [name for name in found if name in self.known[key] or "/analyses/" in name]
            found = {name: found[name] for name in kept if not re.search(OF_THE_REPORT, name)}
        return differences(found, self.known[key], study)


def edit(study, rng, targets):
    chosen = [rng.choice([*CHANGES, *MISHAPS, *MISHAPS, ask_for_one_result_first, fail_first])]
    if chosen[0] in CHANGES and rng.random() < 0.3:
        chosen.append(delete_snakemakes_folder)
    for change in chosen:
        change(study, rng)
    return " + ".join(change.__name__ for change in chosen)


def kill(study, rng, targets):
    """Kill a run from nothing or after an edit, a random while after a random one of its jobs has started."""
    while True:
        if rng.random() < 0.3:
            shutil.rmtree(study.folder / "results")
        else:
            rng.choice(CHANGES[:6])(study, rng)
        victim = rng.choice(["everything", "everything", "snakemake alone", "a job"])
        command = [sys.executable, ROOT / "tests/warm_snakemake.py", *targets, "-s", ROOT / "Snakefile", "--cores", "2"]
        run = subprocess.Popen(
            command, cwd=study.write().folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, start_new_session=True
        )
        to_start = None
        for line in run.stdout:
            if line.startswith(b"total"):
                to_start = rng.randint(1, max(1, int(line.split()[1]) - 2))
            elif line.startswith(b"localrule") and (to_start := to_start - 1) == 0:
                time.sleep(rng.uniform(0, 1.5))
                break
        with suppress(ProcessLookupError, psutil.NoSuchProcess, IndexError):
            if victim == "a job":  # the children of the server that forks them
                jobs = [job for child in psutil.Process(run.pid).children() for job in child.children()]
                jobs[0].kill()
            else:
                (os.killpg if victim == "everything" else os.kill)(run.pid, signal.SIGKILL)
        if victim == "a job":
            run.stdout.read()
        if run.wait() != 0:  # else it had ended, and that does not count
            return f"killed {victim}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=["edits", "kills"])
    parser.add_argument("count", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--report-every", type=int, default=1, metavar="N", help="build the report only every Nth time")
    parser.add_argument("--variants", action="store_true", help="with variants, which are edited too")
    arguments = parser.parse_args()
    if arguments.variants:
        CONFIG["variants"] = VARIANTS
        CHANGES.extend(2 * CHANGES_OF_VARIANTS)
        WITHOUT_REPORT.append("variants")
    rng, scratch = random.Random(arguments.seed), Path(tempfile.mkdtemp(prefix="eegstudy-reruns-"))
    study, clean = TinyStudy(scratch / "study").write(), CleanRuns(scratch / "clean")
    snakemake(study.folder, *WITHOUT_REPORT)
    for number in range(1, arguments.count + 1):
        targets = WITHOUT_REPORT if number % arguments.report_every else []
        what = (edit if arguments.kind == "edits" else kill)(study, rng, targets)
        jobs = snakemake(study.write().folder, *targets).jobs.total()
        found = clean.differences(study, targets)
        found += map(str, study.folder.glob("results/**/.partial.*"))
        print(
            f"{number}: {what}; {jobs} jobs{'' if targets else ' with the report'}; {len(found)} differences",
            flush=True,
        )
        if found:
            sys.exit(f"These differ from a clean run, in {study.folder}:\n" + "\n".join(found[:30]))
    shutil.rmtree(scratch)
    print(f"No difference after {arguments.count} {arguments.kind}.")


if __name__ == "__main__":
    main()
