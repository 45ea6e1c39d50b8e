"""An analysis's results as sentences in APA form."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from eegstudy.config.analyses import Analysis
from eegstudy.config.corrections import CORRECTIONS
from eegstudy.config.statistical_tests import row_test
from eegstudy.report.wording import counted, extent, in_words
from eegstudy.stats.cautions import NO_P, cautions_in
from eegstudy.stats.sphericity import values_in_note

Row = dict[str, str]


@dataclass(frozen=True)
class Sentence:
    """Parts alternate between upright and italic, starting upright, so that no user's text is read as markup."""

    effect: str
    parts: list[str]
    significant: bool

    def __str__(self) -> str:
        return "".join(self.parts)


def symbol(row: Row) -> str:
    return row_test(row["test"]).symbol


def score_symbol(row: Row) -> str:
    """Of the map that is drawn: signed where an effect has one degree of freedom."""
    of_one, of_more = row_test(row["test"]).score_symbols
    return of_one if row["df1"] == "1" else of_more


def bounded(value: float, digits: int = 2) -> str:
    """A number that cannot exceed 1 has no leading zero."""
    return f"{value:.{digits}f}".replace("0.", ".", 1).replace("-", "−")


def p_value(p: float, alpha: float = 0.05) -> str:
    """With more digits where rounding would put p on the other side of alpha."""
    if p < 0.001:
        return " < .001"
    if p > 0.999:
        return " > .999"
    digits = next((n for n in range(3, 8) if (round(p, n) < alpha) == (p < alpha) and round(p, n) != alpha), 3)
    return f" = {bounded(p, digits)}"


def _degrees(values: Iterable[float]) -> str:
    listed = ", ".join(f"{value:.0f}" if abs(value - round(value)) < 1e-9 else f"{value:.2f}" for value in values)
    return f"({listed})" if listed else ""


def _subject_of(row: Row) -> str:
    factors = row["effect"].split(":")
    if row["effect"] == "mean":
        against = float(row.get("against") or 0)
        return f"The mean's difference from {f'{against:g}'.replace('-', '−') if against else 'zero'}"
    if row["test"] == "contrast":
        return f"The contrast {row['effect']}"
    if row_test(row["test"]).is_association:
        return f"The association with {' × '.join(factors)}"
    return f"The {' × '.join(factors)} interaction" if len(factors) > 1 else f"The effect of {row['effect']}"


def _untested(row: Row) -> Sentence:
    why = cautions_in(row) if NO_P in cautions_in(row) else "the values do not vary"
    return Sentence(row["effect"], [f"{_subject_of(row)} could not be tested: {why}."], False)


def _sided(row: Row) -> str:
    return "one-sided " if row.get("alternative") else ""


def _caution(row: Row) -> str:
    return f" Caution: {reasons}." if (reasons := cautions_in(row)) else ""


def value_sentence(row: Row, alpha: float, sphericity: str = "gg") -> Sentence:
    """An effect with several within degrees of freedom is always given with a correction for sphericity."""
    if not row["statistic"] or not row["p"]:
        return _untested(row)
    row = row | values_in_note(row.get("note", ""))
    key, correction = ("hf", "Huynh-Feldt") if sphericity == "hf" else ("gg", "Greenhouse-Geisser")
    epsilon = min(1, float(row.get(f"{key}_epsilon") or 1))
    corrected = epsilon < 1 - 1e-9 and bool(row.get(f"p_{key}"))
    p, statistic = float(row[f"p_{key}"] if corrected else row["p"]), float(row["statistic"])
    degrees = _degrees(float(row[name]) * (epsilon if corrected else 1) for name in ("df1", "df2") if row.get(name))
    number = bounded(statistic) if symbol(row) == "r" else f"{statistic:.2f}".replace("-", "−")
    significant = float(row.get("p_permutation") or p) <= alpha
    verdict = "was significant" if significant else "was not significant"
    parts = [
        f"{_subject_of(row)} {verdict}, ",
        symbol(row),
        f"{degrees} = {number}, {_sided(row)}",
        "p",
        p_value(p, alpha),
    ]
    if corrected:
        parts[-1] += f" ({correction} ε = {bounded(epsilon)})"
    if row.get("p_permutation"):
        parts[-1] += ", permutation "
        parts += ["p", _permutation_p(row, float(row["p_permutation"]), alpha)]
    if row.get("pes"):
        parts[-1] += f", η²ₚ = {bounded(float(row['pes']))}"
    if row.get("kendall_w"):
        parts[-1] += ", Kendall's "
        parts += ["W", f" = {bounded(float(row['kendall_w']))}"]
    parts[-1] += f".{_caution(row)}"
    return Sentence(row["effect"], parts, significant)


def map_sentence(row: Row, clusters: list[Row], correction: str, alpha: float) -> Sentence:
    """A test of a map says that there is an effect, not where or when: the extent is given as a description."""
    if not row["p"]:
        return _untested(row)
    p, method = float(row["p"]), CORRECTIONS[correction]
    if method.controls_error:
        verdict = "was significant" if p <= alpha else "was not significant"
    else:
        verdict = f"{'reached' if p <= alpha else 'did not reach'} the threshold, without control of the error rate"
    parts = [f"{_subject_of(row)} {verdict}, smallest {_sided(row)}{method.label} ", "p", _permutation_p(row, p, alpha)]
    parts[-1] += "."
    own = sorted((own for own in clusters if own["effect"] == row["effect"]), key=lambda own: -abs(float(own["mass"])))
    found = [cluster for cluster in own if float(cluster["p"]) <= alpha]
    if found:
        which = "one cluster, which" if len(found) == 1 else f"{len(found)} clusters, of which the largest"
        mass = f"had a mass of {_mass(found[0])} and " if method.tests_clusters else ""
        parts[-1] += f" It was seen in {which} {mass}extended over {_extent(found[0])}."
    elif method.tests_clusters:
        parts[-1] += f" The largest cluster had a mass of {_mass(own[0])}." if own else " No cluster formed."
    parts[-1] += _caution(row)
    return Sentence(row["effect"], parts, p <= alpha)


def _mass(cluster: Row) -> str:
    return f"{float(cluster['mass']):.1f}".replace("-", "−")


def _permutation_p(row: Row, p: float, alpha: float) -> str:
    """At its floor, a p says more of the number of permutations than of the effect."""
    if p > float(row.get("smallest_possible_p") or -1) * (1 + 1e-9):
        return p_value(p, alpha)
    value = p_value(p, alpha) if p >= 0.001 else f" = {bounded(p, 1 - math.floor(math.log10(p))).rstrip('0')}"
    return f"{value} (the smallest possible with {row['permutations']} permutations)"


def _extent(cluster: Row) -> str:
    spans = []
    for column in cluster:
        dim = column.removeprefix("peak_")
        if dim != column and f"{dim}_min" in cluster:
            spans.append(f"about {extent(dim, *(round(float(cluster[f'{dim}_{end}']), 3) for end in ('min', 'max')))}")
        elif dim != column and f"{dim}s" in cluster:
            spans.append(counted(len(cluster[f"{dim}s"].split(", ")), dim))
    return in_words(spans)


def sentences(effects: list[Row], clusters: list[Row] | None, analysis: Analysis) -> list[Sentence]:
    """`clusters` is None for an analysis of single values."""
    if clusters is None:
        return [value_sentence(row, analysis.alpha, analysis.sphericity) for row in effects]
    return [map_sentence(row, clusters, analysis.correction, analysis.alpha) for row in effects]
