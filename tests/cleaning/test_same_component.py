import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from eegstudy.cleaning.component_decisions import matching_map


@given(st.integers(0, 2**32 - 1))
def test_a_map_is_found_whatever_its_place_sign_size_and_reference(seed):
    rng = np.random.default_rng(seed)
    before, order = rng.normal(size=(12, 32)), rng.permutation(12)
    after = (before + rng.normal(0, 0.05, before.shape))[order] * rng.choice([-3, 0.5], (12, 1)) + rng.normal(
        size=(12, 1)
    )
    assert order[matching_map(before, after, 4)[0]] == 4


def test_a_map_that_is_gone_split_or_merged_has_no_match():
    rng = np.random.default_rng(0)
    before = rng.normal(size=(6, 32))
    assert matching_map(before, before[1:], 0) is None
    split = np.vstack([before[0] + rng.normal(0, 0.15, (2, 32)), before[1:]])
    assert matching_map(before, split, 0) is None
    twins = np.vstack([before[0] + rng.normal(0, 0.2, 32), before])
    assert matching_map(twins, before, 0) is None
