import json

import numpy as np
import pytest
from support import SHARED, read_tsv, shared

from eegstudy.stats.corrections import Correction, correct
from eegstudy.stats.graph import map_graph
from eegstudy.stats.layout import Grouping, Layout
from eegstudy.stats.run import run_test


def load_case(number, points=()):
    shared("reference/stats")
    (folder,) = (SHARED / "reference/stats").glob(f"{number:02d}_*")
    expected, table = json.loads((folder / "expected.json").read_text()), read_tsv(folder / "data.tsv")
    design = expected["design"]
    within = [name for name in design["within"] if name not in points]
    table = table.sort_values(["subject", *within, *points])
    subjects = table.groupby("subject").first()
    levels = {name: sorted(set(table[name])) for name in [*within, *design["between"]]}
    layout = Layout(
        len(subjects),
        {name: levels[name] for name in within},
        {
            name: Grouping(levels[name], np.searchsorted(levels[name], subjects[name].tolist()))
            for name in design["between"]
        },
        {name: subjects[name].to_numpy() for name in design["covariates"]},
    )
    n_cells = int(np.prod([len(levels[name]) for name in within]))
    return table.value.to_numpy().reshape(len(subjects), n_cells, -1), layout, expected


@pytest.mark.parametrize("unit", [1, 1e-6])
@pytest.mark.parametrize("number", [*range(1, 12), 13, 14, 17])
def test_effects_equal_r(number, unit):
    data, layout, expected = load_case(number)
    outcomes = {frozenset(o.effect.split(":")): o for o in run_test(expected["test"], data * unit, layout)}
    assert len(outcomes) == len(expected["effects"])
    for effect in expected["effects"]:
        outcome = outcomes[frozenset(effect["name"].split(":"))]
        ours = outcome.columns | {"F": outcome.statistic, "statistic": outcome.statistic, "p": outcome.p}
        for key in (
            effect.keys() & "F statistic df1 df2 p gg_epsilon p_gg hf_epsilon p_hf mauchly_w mauchly_p pes ges".split()
        ):
            if effect[key] is None:
                assert key not in ours
            else:
                np.testing.assert_allclose(ours[key], effect[key], rtol=1e-8, err_msg=f"{effect['name']} {key}")


def test_enumerated_permutations():
    data, layout, expected = load_case(18, ["time"])
    (expected,) = expected["effects"]
    (outcome,) = run_test("t", data, layout)
    by_max, by_cluster, by_tfce = (
        correct(outcome, Correction(m), map_graph([20], [None])) for m in ("max", "cluster", "tfce")
    )
    np.testing.assert_allclose(outcome.statistic, expected["t"], rtol=1e-8)
    np.testing.assert_allclose(by_max.p, expected["p_max"], rtol=1e-8)
    np.testing.assert_allclose(by_tfce.scores, expected["tfce"], rtol=1e-8)
    np.testing.assert_allclose(by_tfce.p, expected["p_tfce"], rtol=1e-8)
    assert len(by_cluster.masses) == len(expected["clusters"])
    for cluster in expected["clusters"]:
        label = by_cluster.labels[cluster["first"]]
        assert np.flatnonzero(by_cluster.labels == label).tolist() == list(range(cluster["first"], cluster["last"] + 1))
        np.testing.assert_allclose(by_cluster.masses[label - 1], cluster["mass"], rtol=1e-8)
        assert by_cluster.p[cluster["first"]] == cluster["p"]
