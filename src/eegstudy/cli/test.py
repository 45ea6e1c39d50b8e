"""Run a test on a long table with the columns `subject` and `value`, and print its effects."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from eegstudy.config.analyses import Analysis, CorrectionName
from eegstudy.config.base import validate
from eegstudy.config.statistical_tests import TABLE_TESTS
from eegstudy.errors import StudyError
from eegstudy.study.checks.analyses import option_problems

if TYPE_CHECKING:
    from eegstudy.group.sample import Sample

Rows = tuple[Sequence[str], list[dict[str, Any]]]
ROLES = {
    "within": "columns whose levels each subject has",
    "between": "columns that sort subjects into groups",
    "covariates": "numeric columns, constant within a subject",
    "over": "columns that make a map, such as time; consecutive numbers are neighbours",
    "average": "columns to average over first",
}
SETTINGS = (
    "alternative",
    "against",
    "method",
    "sphericity",
    "permutations",
    "alpha",
    "cluster_alpha",
    "tfce_step",
    "min_samples",
)
VALUE_TABLES, MAP_TABLES = ("posthoc", "assumptions", "bayes"), ("points", "clusters")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", type=Path)
    parser.add_argument("--test", choices=TABLE_TESTS, default="anova")
    for role, meaning in ROLES.items():
        parser.add_argument(f"--{role}", nargs="+", action="extend", default=[], metavar="COLUMN", help=meaning)
    repeated: dict[str, Any] = {"nargs": "+", "action": "append", "default": []}
    parser.add_argument("--levels", **repeated, metavar=("FACTOR", "LEVEL"), help="their order; default: alphabetical")
    parser.add_argument("--contrast", **repeated, metavar=("NAME", "FACTOR:LEVEL=WEIGHT"), help="a planned contrast")
    parser.add_argument("--correction", choices=get_args(CorrectionName), help="over the points of a map")
    for key in SETTINGS:
        parser.add_argument(f"--{key.replace('_', '-')}", help=(Analysis.model_fields[key].description or ""))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--print", choices=("effects", *VALUE_TABLES, *MAP_TABLES), default="effects", help="which table"
    )


def run(arguments: argparse.Namespace) -> None:
    from eegstudy.group.long_table import Roles, table_sample
    from eegstudy.storage.tsv import write_rows

    given = {key: value for key in ("test", "correction", *SETTINGS) if (value := getattr(arguments, key)) is not None}
    analysis = validate(Analysis, given | {"measure": "value", "contrasts": _contrasts(arguments.contrast)})
    if problems := list(option_problems(analysis)):
        raise StudyError("\n".join(problems))
    if arguments.seed < 0:
        raise StudyError("--seed cannot be negative.")
    if arguments.print in (VALUE_TABLES if arguments.over else MAP_TABLES):
        raise StudyError(f"--print {arguments.print} needs a test {'without' if arguments.over else 'with'} --over.")
    levels = {factor: order for factor, *order in arguments.levels}
    sample = table_sample(arguments.table, Roles(**{role: getattr(arguments, role) for role in ROLES}, levels=levels))
    rows = (_map_table if arguments.over else _value_table)(sample, analysis, arguments.seed, arguments.print)
    write_rows(sys.stdout, *rows)


def _contrasts(given: list[list[str]]) -> dict[str, dict[str, dict[str, str]]]:
    contrasts: dict[str, dict[str, dict[str, str]]] = {}
    for name, *terms in given:
        factors = contrasts.setdefault(name, {})
        for term in terms:
            factor, _, rest = term.partition(":")
            level, _, weight = rest.rpartition("=")
            if not level or level in factors.get(factor, {}):
                raise StudyError(f"--contrast {name}: found '{term}'. Give each level once, as in cond:a=1 cond:b=-1.")
            factors.setdefault(factor, {})[level] = weight
    return contrasts


def _value_table(sample: "Sample", analysis: Analysis, seed: int, table: str) -> Rows:
    from eegstudy.group.analysis import EFFECT_COLUMNS, analyse_values, checked_layout, follow_up_rows
    from eegstudy.stats.posthoc import POSTHOC_COLUMNS

    if table == "effects":
        return EFFECT_COLUMNS, analyse_values(sample, analysis, seed)
    if table == "posthoc":
        return POSTHOC_COLUMNS, follow_up_rows(sample, analysis)
    from eegstudy.stats import checks

    if table == "bayes":
        return checks.BAYES_COLUMNS, checks.bayes_rows(follow_up_rows(sample, analysis))
    return checks.ASSUMPTION_COLUMNS, checks.assumption_rows(sample.data, checked_layout(sample, analysis))


def _map_table(sample: "Sample", analysis: Analysis, seed: int, table: str) -> Rows:
    from eegstudy.group.analysis import EFFECT_COLUMNS, analyse_map

    result = analyse_map(sample, None, analysis, seed, 1)
    if table == "effects":
        return EFFECT_COLUMNS, result.effects
    if table == "clusters":
        return result.cluster_columns, result.clusters
    frame = result.maps.to_xarray().to_dataframe(["effect", *sample.map_dims]).reset_index()
    return list(frame.columns), frame.to_dict("records")
