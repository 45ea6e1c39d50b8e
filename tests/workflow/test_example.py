import pytest
from support import read_tsv


@pytest.mark.parametrize(
    ("analysis", "planted"),
    [("p3", {"group", "condition", "group:condition"}), ("erp_map", {"condition"}), ("alpha", {"task"})],
)
def test_planted_effects_are_found_and_no_others(example, analysis, planted):
    effects = read_tsv(example / f"results/analyses/{analysis}/effects.tsv")
    found = set(effects.effect[effects.p <= 0.05])
    assert len(effects) == 7
    assert planted <= found
    assert found <= planted | ({"group", "group:condition"} if analysis == "erp_map" else set())
