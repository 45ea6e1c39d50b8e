"""The rows of effects.tsv."""

from collections.abc import Iterator

import numpy as np

from eegstudy.config.analyses import Analysis
from eegstudy.errors import listing
from eegstudy.group.null_value import NullValue
from eegstudy.group.sample import Sample
from eegstudy.notes import warn
from eegstudy.stats.cautions import Caution, add_cautions
from eegstudy.stats.layout import Layout
from eegstudy.stats.outcome import Outcome
from eegstudy.stats.sphericity import values_in_note
from eegstudy.values import Cell, Row, as_float

# Beside a map's corrected p, these would be taken for results of the whole map.
OF_PEAK = ("p_gg", "p_hf", "pes", "ges", "kendall_w")
EFFECT_COLUMNS = (
    "effect test statistic df1 df2 p gg_epsilon p_gg hf_epsilon p_hf mauchly_w mauchly_p pes ges kendall_w contrast "
    "estimate p_permutation correction scheme exact enumerated permutations cluster_threshold n_subjects left_out note "
    "alternative against decided_by smallest_possible_p"
).split() + [f"peak_{name}" for name in OF_PEAK]
WARNING = "warning"  # a row holds it until `finish_rows` has merged those that are alike


def finish_rows(rows: list[Row], cautions: list[Caution], alpha: float) -> None:
    effects: dict[str, list[str]] = {}
    for row in (row for row in rows if WARNING in row):
        effects.setdefault(str(row.pop(WARNING)), []).append(str(row["effect"]))
    for text, names in effects.items():
        warn(f"{listing(names, 8)}: {text}")
    add_cautions(rows, [*cautions, *_out_of_reach(rows, alpha)])


def with_deciding_p(row: Row, analysis: Analysis) -> Row:
    """Of a single value: name the column whose p the sentence goes by."""
    if not np.isfinite(p := as_float(row["p"])):
        return row
    if "p_permutation" in row:
        return row | {"decided_by": "p_permutation"}
    corrected = _number(row, "p_gg")
    if corrected is None or analysis.sphericity != "none":
        return row | {"decided_by": "p"}
    if p <= analysis.alpha < corrected:
        row = row | {WARNING: "p is significant only if sphericity is assumed. The corrected p_gg decides, and is not."}
        row = row | {"note": _joined(row.get("note"), "p assumes sphericity, so p_gg decides")}
    return row | {"decided_by": "p_gg"}


def deciding_p(row: Row) -> float:
    """NaN where there is no p."""
    return as_float(_number(row, str(row.get("decided_by", "p"))))


def _number(row: Row, column: str) -> float | None:
    value = values_in_note(str(row.get("note") or "")).get(column, row.get(column))
    return None if value is None else float(value)


def _joined(*notes: Cell) -> str:
    return "; ".join(str(note) for note in notes if note)


def as_map_row(row: Row) -> Row:
    return {f"peak_{name}" if name in OF_PEAK else name: value for name, value in row.items()} | {"decided_by": "p"}


def _out_of_reach(rows: list[Row], alpha: float) -> Iterator[Caution]:
    for row in rows:
        if as_float(row.get("smallest_possible_p", 0)) > alpha:
            few = "subjects" if row["enumerated"] else "permutations"
            least = f"{row['smallest_possible_p']:.3g}"
            reason = f"with too few {few} the smallest possible p is {least}, so significance was impossible"
            yield Caution("out of reach", reason, "This is no evidence against an effect.", [str(row["effect"])])


def effect_row(outcome: Outcome, point: int, sample: Sample, layout: Layout, analysis: Analysis) -> Row:
    row = outcome.row(point)
    if analysis.direction:
        row["alternative"] = analysis.alternative
    if not NullValue(sample, layout, analysis).withholds(outcome.effect) and (flag := _untested(outcome, sample)):
        row[WARNING] = f"{flag}, and cannot become significant."
        row["note"] = _joined(flag, row.get("note"))
    return row | sample_columns(sample)


def sample_columns(sample: Sample) -> Row:
    return {"n_subjects": len(sample.subjects) if sample.case is None else 1, "left_out": ", ".join(sample.left_out)}


def _untested(outcome: Outcome, sample: Sample) -> str:
    """Why points were not tested. Those that nobody has, as outside a scalp map's head, are no news."""
    untested = ~np.isfinite(outcome.statistic)
    if not untested.any():
        return ""
    if len(untested) == 1:
        return "the values have no variance"
    filled = (cells[counts > 0] for cells, counts in zip(sample.data, sample.n_trials, strict=True))
    present = np.array([np.isfinite(cells).reshape(-1, len(untested)).all(axis=0) for cells in filled])
    partial = present.any(axis=0) & ~present.all(axis=0)
    lacking = listing(np.array(sample.subjects)[~present[:, partial].all(axis=1)], 8)
    counts = {"have no variance": (untested & present.all(axis=0)).sum(), f"lack a value in {lacking}": partial.sum()}
    if not present.any():
        counts["lack a value in everyone"] = len(untested)
    return " and ".join(f"{count} of {len(untested)} points {why}" for why, count in counts.items() if count)
