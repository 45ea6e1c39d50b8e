import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.metrics import adjusted_rand_score

from eegstudy.config.clusterings import Feature
from eegstudy.group.clustering.features import build_cloud
from eegstudy.group.clustering.partition import Cloud, far_points, hierarchical, kmeans, overlaps

FEATURES = {name: Feature() for name in ("erp", "spectrum", "topography")}


def components(seed):
    generator = np.random.default_rng(seed)
    truth = np.repeat(np.arange(4), 8)
    raw = {name: generator.normal(size=(4, 30))[truth] + generator.normal(0, 0.3, (32, 30)) for name in FEATURES}
    return truth, raw, generator


@given(st.integers(0, 1000))
def test_neither_sign_nor_size_changes_membership(seed):
    truth, raw, generator = components(seed)
    factors = generator.choice([-1, 1], (32, 1)) * generator.lognormal(0, 3, (32, 1))
    scaled = {name: raw[name] * factors for name in ("erp", "topography")}
    scaled["spectrum"] = raw["spectrum"] + 20 * np.log10(np.abs(factors))
    plain, cloud = build_cloud(raw, FEATURES)[0], build_cloud(scaled, FEATURES)[0]
    np.testing.assert_allclose(cloud.distances, plain.distances, atol=1e-6)
    assert adjusted_rand_score(truth, kmeans(cloud, 4, 5, generator)) == 1
    assert adjusted_rand_score(truth, hierarchical(cloud, 4)) == 1


def test_a_few_extreme_components_take_no_cluster():
    truth, raw, generator = components(0)
    ersp = raw["erp"]
    ersp[[0, 9]] *= 200
    cloud = build_cloud(
        {"ersp": ersp, "topography": raw["topography"]}, dict.fromkeys(["ersp", "topography"], Feature())
    )[0]
    assert adjusted_rand_score(truth, kmeans(cloud, 4, 20, generator)) == 1


def test_weight_and_npca_shape_the_cloud():
    cloud, owners = build_cloud(components(0)[1], FEATURES | {"spectrum": Feature(npca=2, weight=3)})
    assert owners == ["erp"] * 10 + ["spectrum"] * 2 + ["topography"] * 10
    assert cloud.points[:, 10].std() == pytest.approx(3)


def test_without_signs_the_methods_are_scikit_learns():
    generator = np.random.default_rng(0)
    points = generator.normal(size=(60, 3))
    cloud = Cloud(points, np.zeros(3, bool))
    assert adjusted_rand_score(hierarchical(cloud, 5), AgglomerativeClustering(5).fit_predict(points)) == 1
    assert (
        adjusted_rand_score(kmeans(cloud, 3, 200, generator), KMeans(3, n_init=200, random_state=0).fit_predict(points))
        == 1
    )


def test_an_outlier_is_found_even_in_a_cluster_of_its_own():
    generator = np.random.default_rng(0)
    points = np.vstack([generator.uniform(size=(20, 2)), 5 + generator.uniform(size=(20, 2)), [[-30, 40]]])
    cloud = Cloud(points, np.zeros(2, bool))
    assert np.flatnonzero(far_points(cloud, kmeans(cloud, 3, 5, generator), 3)).tolist() == [40]


def test_equal_points_still_fill_every_cluster():
    cloud = Cloud(np.repeat(np.eye(2), 3, axis=0), np.ones(2, bool))
    assert len(set(kmeans(cloud, 4, 2, np.random.default_rng(0)))) == len(set(hierarchical(cloud, 4))) == 4


def test_overlap_is_the_jaccard_index():
    np.testing.assert_allclose(overlaps(np.array([0, 0, 0, 1]), np.array([1, 1, 0, 0]), 3), [2 / 3, 1 / 2, np.nan])
