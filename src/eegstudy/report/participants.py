"""Who and what is in a study: subjects, trials kept, exclusions, warnings, and who stands out."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Counts, Reals
from eegstudy.plan.jobs.report import MethodsJob
from eegstudy.provenance.chain import Chain
from eegstudy.report.cohort import cell_names
from eegstudy.storage.store import Store
from eegstudy.storage.tsv import read_rows

MIN_SUBJECTS = 5  # to tell what is usual
OUTLYING_Z, OUTLYING_RATIO = 3.5, 1.5
MAD_TO_SD = 1.4826


@dataclass
class Subject:
    id: str
    folder: str
    variables: dict[str, str]
    files: list[str]
    n_candidates: int
    n_kept: int
    dropped: list[dict[str, str]]  # rows of trials.tsv
    quality: dict[str, Any] = field(default_factory=dict)
    flags: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class CellCounts:
    design: str
    cells: list[str]
    subjects: list[str]
    counts: Counts  # (subject, cell)
    excluded: dict[str, str]
    averaged: bool  # the files held averages, and no single trials


def read_subjects(settings: MethodsJob) -> list[Subject]:
    subjects = []
    for subject in settings.subjects:
        rows = read_rows(settings.paths.subject(subject.id, "trials.tsv"))
        dropped = [row for row in rows if row["kept"] != "true"]
        subjects.append(
            Subject(**dict(subject), n_candidates=len(rows), n_kept=len(rows) - len(dropped), dropped=dropped)
        )
    return subjects


def read_counts(files: dict[str, str]) -> list[CellCounts]:
    """From one group array of each design."""
    found = []
    for design, file in sorted(files.items(), key=lambda item: (item[0] != "conditions", item[0])):
        group = Store(file)
        cells = cell_names({factor: group.read(factor).tolist() for factor in group.attrs["within"]})
        subjects = group.read("subject").tolist()
        counts = group.read("n_trials").reshape(len(subjects), len(cells), -1).max(axis=2)
        excluded, averaged = dict(group.attrs.get("excluded", {})), bool(group.attrs.get("averaged"))
        found.append(CellCounts(design, [cell or "all" for cell in cells], subjects, counts, excluded, averaged))
    return found


def exclusions(dropped: dict[str, str], counts: list[CellCounts]) -> dict[str, str]:
    """The subjects who are in no group result, and why."""
    by_hand = {subject: f"by decision{f' ({why})' if why else ''}" for subject, why in dropped.items()}
    return by_hand | {subject: why for design in counts for subject, why in design.excluded.items()}


def gather_warnings(records: Chain) -> dict[str, list[str]]:
    """Each distinct warning, with the subjects whose jobs gave it."""
    found: dict[str, dict[str, None]] = {}
    for record in records.values():
        for text in record["warnings"]:
            subjects = found.setdefault(text, {})
            if subject := record["settings"].get("subject"):
                subjects[subject] = None
    return {text: list(subjects) for text, subjects in found.items()}


def outlying(values: Reals) -> NDArray[np.bool_]:
    """Far from the median on a log scale, both in robust standard deviations and as a ratio."""
    if len(values) < MIN_SUBJECTS:
        return np.zeros(len(values), bool)
    logs = np.log(np.maximum(values, 1e-12))
    distance = np.abs(logs - np.median(logs))
    return np.asarray((distance > OUTLYING_Z * MAD_TO_SD * np.median(distance)) & (distance > np.log(OUTLYING_RATIO)))


def flag_subjects(subjects: list[Subject], counts: list[CellCounts], quality_files: list[str]) -> None:
    for subject, file in zip(subjects, quality_files, strict=True):
        subject.quality = json.loads(Path(file).read_text(encoding="utf-8"))
    checks = {
        "noise": "the typical channel varies by {value:.3g} {units}, against {usual:.3g} for the median subject",
        "noisiest": "channel {noisiest_channel} varies by {value:.3g} {units}, against {usual:.3g} for the median "
        "subject's noisiest",
        "amplitude": "the mean trial has an RMS of {value:.3g} {units}, against {usual:.3g} for the median subject",
        "n_kept": "{value:.0f} trials are kept, against {usual:.0f} for the median subject",
    }
    measured = [subject for subject in subjects if subject.quality]
    for key, wording in checks.items():
        values = np.array([(subject.quality | {"n_kept": subject.n_kept})[key] for subject in measured], float)
        for i in np.flatnonzero(outlying(values)):
            measured[i].flags.append(wording.format(value=values[i], usual=np.median(values), **measured[i].quality))
    by_id = {subject.id: subject for subject in subjects}
    for subject in subjects:
        if 2 * subject.n_kept < subject.n_candidates:
            subject.flags.append(f"only {subject.n_kept} of {subject.n_candidates} trials are kept")
    for design in counts:
        for name, row in zip(design.subjects, design.counts, strict=True):
            if empty := [cell for cell, n in zip(design.cells, row, strict=True) if not n]:
                by_id[name].flags.append(
                    f"no trials in {len(empty)} of the cells of {design.design}, such as {empty[0]}"
                )
