"""Run whole analyses on studies without an effect, and print a Markdown table of how often they err unwarned.

It fails if a rate of false positives without a caution exceeds .075, or if a tenth of well-behaved studies get one.
"""

import argparse
import logging
import zlib
from collections import Counter
from dataclasses import replace
from pathlib import Path

import mne
import null_data
import numpy as np
from nulls import NULLS, Null

from eegstudy.config.analyses import Analysis
from eegstudy.group.analysis import analyse_map, analyse_values
from eegstudy.group.mixed import with_model
from eegstudy.stats.cautions import cautions_in

ALPHA, MOST_UNWARNED, MOST_CAUTIONED = 0.05, 0.075, 0.1
PERMUTATIONS = 40  # ALPHA is a multiple of 1 / PERMUTATIONS, so an exact test errs at exactly ALPHA


def effect_row(null: Null, rng: np.random.Generator, seed: int) -> dict[str, object]:
    study = null.draw(rng)
    analysis = Analysis.model_validate({"measure": study.sample.variable.name} | null.keys)
    if analysis.permutes or analysis.declared_test.compares_patterns:
        analysis = analysis.model_copy(update={"permutations": PERMUTATIONS})
    if study.trials:
        study = replace(study, sample=with_model(study.sample, study.trials, analysis))
    if len(study.sample.map_dims) > analysis.declared_test.compares_patterns:
        rows = analyse_map(study.sample, study.cap, analysis, seed, 1).effects
    else:
        rows = analyse_values(study.sample, analysis, seed)
    return next(row for row in rows if row["effect"] == null.effect)


def rates(null: Null, n_studies: int) -> tuple[float, float, float]:
    """The shares of studies with a false positive, with one that has no caution beside it, and with a caution."""
    rng, counts = np.random.default_rng(zlib.crc32(f"{null.data} {null.test}".encode())), Counter()
    for seed in range(n_studies):
        row = effect_row(null, rng, seed)
        is_positive, is_cautioned = row[row.get("decided_by", "p")] <= ALPHA, bool(cautions_in(row))
        counts.update(positive=int(is_positive), unwarned=int(is_positive and not is_cautioned), cautioned=is_cautioned)
    return counts["positive"] / n_studies, counts["unwarned"] / n_studies, counts["cautioned"] / n_studies


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=1000, help="for each null; 0.4 times as many of large maps")
    parser.add_argument("--only", nargs="+", default=[""], help="run the nulls whose row has one of these texts")
    parser.add_argument("--runs", type=Path, help="a folder in which to keep the runs of the real studies")
    arguments = parser.parse_args()
    null_data.RUNS[0] = arguments.runs or null_data.RUNS[0]
    logging.disable(logging.WARNING)
    mne.set_log_level("ERROR")
    print("| data | test | studies | false positives | without a caution | cautioned |\n|" + " --- |" * 6)
    outside = []
    for null in (null for null in NULLS if any(text in f"{null.data} | {null.test} |" for text in arguments.only)):
        is_large = null.draw(np.random.default_rng(0)).sample.data.shape[2] > 1000
        n_studies = round(arguments.studies * (0.4 if is_large else 1))
        _, unwarned, cautioned = found = rates(null, n_studies)
        shares = " | ".join(f"{share:.3f}".removeprefix("0") for share in found)
        print(
            f"| {null.data} | {null.test} | {n_studies} | {shares}{' †' if null.is_well_behaved else ''} |", flush=True
        )
        if unwarned > MOST_UNWARNED or (null.is_well_behaved and cautioned >= MOST_CAUTIONED):
            outside.append(f"{null.data}, {null.test}")
    if outside:
        print(f"Outside their limits: {'; '.join(outside)}")
    return bool(outside)


if __name__ == "__main__":
    raise SystemExit(main())
