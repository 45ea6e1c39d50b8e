import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, stats

from eegstudy.stats import kernels
from eegstudy.stats.corrections import Correction, correct
from eegstudy.stats.graph import map_graph
from eegstudy.stats.layout import Grouping, Layout
from eegstudy.stats.run import run_test

seeds = st.integers(0, 10_000)


@given(seeds)
def test_tfce_equals_labelling_at_every_threshold(seed):
    values = 8 * ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal((5, 6, 7)), 0.8)
    expected = np.zeros_like(values)
    for height in np.arange(0.2, abs(values).max(), 0.2):
        for sign in (1, -1):
            labels, _ = ndimage.label(sign * values > height)
            expected += (labels > 0) * np.bincount(labels.ravel())[labels] ** 0.5 * height**2 * 0.2
    scores = kernels.tfce(values.ravel(), 0.2, True, map_graph(values.shape, [None] * 3))
    np.testing.assert_allclose(scores, expected.ravel(), atol=1e-9)


@given(seeds)
def test_groups_are_permuted_as_welchs_t(seed):
    rng = np.random.default_rng(seed)
    codes = np.repeat([0, 1], [4, 9])
    data = rng.standard_normal((13, 1, 5)) * np.where(codes, 1, 3)[:, None, None]
    null = next(run_test("anova", data, Layout(13, between={"g": Grouping(["a", "b"], codes)}))).null()
    signs = null.draws(5, rng).rows
    flipped = signs[:, :, None] * (data[:, 0] - data[:, 0].mean(axis=0))
    expected = stats.ttest_ind(flipped[:, :4], flipped[:, 4:], axis=1, equal_var=False).statistic
    np.testing.assert_allclose(null.statistics(signs), expected, rtol=1e-8)


@pytest.mark.parametrize("method", ["fdr", "max", "cluster", "tfce"])
def test_negated_data_flip_signs_and_keep_p(method):
    data = np.random.default_rng(0).standard_normal((12, 1, 20)) + np.repeat([2, -2], 10)
    (plain,), (negated,) = (run_test("t", sign * data, Layout(12)) for sign in (1, -1))
    first, second = (correct(outcome, Correction(method, 200), map_graph([20], [None])) for outcome in (plain, negated))
    np.testing.assert_allclose(plain.statistic, -negated.statistic)
    np.testing.assert_allclose(first.p, second.p)
    if method == "cluster":
        assert first.labels[9] != first.labels[10] and len(first.masses) == 2


def test_the_within_factor_stays_paired_beside_groups():
    rng = np.random.default_rng(1)
    data = 100 * rng.standard_normal((16, 1, 1)) + 0.1 * rng.standard_normal((16, 2, 1)) + [[0], [1]]
    layout = Layout(16, {"c": ["x", "y"]}, {"g": Grouping(["a", "b"], np.arange(16) % 2)})
    p = {
        o.effect: correct(o, Correction("max", 500), map_graph([1], [None])).p[0]
        for o in run_test("anova", data, layout)
    }
    assert p["c"] < 0.01 < p["g"]
