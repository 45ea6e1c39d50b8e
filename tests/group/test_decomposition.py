import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from sklearn.decomposition import NMF
from support import assert_close
from tensorly import cp_to_tensor, tucker_to_tensor
from tensorly.decomposition import non_negative_parafac_hals, non_negative_tucker_hals
from tensorly.metrics import congruence_coefficient

from eegstudy.config.base import validate
from eegstudy.config.decompositions import Decomposition
from eegstudy.errors import StudyError
from eegstudy.group.decomposition.measurements import Measurements, of_maps, usable
from eegstudy.group.decomposition.run import decompose
from eegstudy.report.figures.decomposition import decomposition_pictures
from eegstudy.storage.dataset import Array, Dataset, axis
from eegstudy.storage.store import Store, StoreWriter

SIZES = {"subject": 6, "task": 3, "channel": 12, "freq": 5, "time": 14}


def bumps(size):
    return np.exp(-(((np.linspace(0, 1, size)[:, None] - [0.15, 0.5, 0.85]) / 0.2) ** 2))


def measurements(values):
    coords = {dim: axis(dim, [f"{dim}{i}" for i in range(size)]) for dim, size in SIZES.items()}
    values = values.reshape(*SIZES.values()).astype(np.float32)
    return Measurements(values, ("subject", "task"), ("channel", "freq", "time"), coords, "itc", "1")


@pytest.fixture(scope="module")
def planted():
    rng = np.random.default_rng(0)
    factors = [rng.uniform(0.2, 1, (6, 3)), np.eye(3) + 0.3, bumps(12), bumps(70)]
    clean = cp_to_tensor((np.array([3, 2, 1.5]), factors))
    return factors, measurements(np.abs(clean + rng.normal(0, 0.04, clean.shape)))


def fit(data, seed=0, **options):
    return decompose(data, Decomposition(**{"restarts": 2} | options), seed).to_xarray()


def columns(array):
    return array.values.reshape(-1, array.shape[-1])


@pytest.mark.parametrize(
    ("model", "layout"),
    [
        ("parafac", "joint"),
        ("parafac", "separate"),
        ("tucker", "joint"),
        ("tucker", "separate"),
        ("tucker", "folded"),
        ("nmf", "folded"),
        ("nmf", "average"),
    ],
)
def test_planted_factors_are_recovered(planted, model, layout):
    (subjects, cells, channels, planes), data = planted
    found = fit(data, model=model, layout=layout)
    truth = [(subjects[:, None] * cells).reshape(-1, 3), channels, planes]
    own = [columns(found[name]) for name in ("loadings", "component_map", "component_plane")]
    assert congruence_coefficient(truth, own)[0] > 0.95
    assert 0.97 < found.explained_variance < 1 and found.agreement > 0.95


def test_the_stored_model_explains_what_it_says_and_as_much_as_the_libraries(planted):
    data = planted[1]
    tensor = data.planes.astype(float)

    def explained(model):
        return 1 - ((tensor - model.reshape(tensor.shape)) ** 2).sum() / (tensor**2).sum()

    def factors(found):
        return [columns(found[f"{mode}_factor"]) for mode in found.modes]

    parafac = fit(data, n_components=2)
    assert explained(cp_to_tensor((parafac.core.values, factors(parafac)))) == pytest.approx(
        float(parafac.explained_variance), abs=1e-5
    )
    assert parafac.explained_variance > explained(cp_to_tensor(non_negative_parafac_hals(tensor, 2))) - 1e-4

    tucker = fit(data, model="tucker", n_components={"measurement": 2, "channel": 3, "timefreq": 2})
    assert explained(tucker_to_tensor((tucker.core.values, factors(tucker)))) == pytest.approx(
        float(tucker.explained_variance), abs=1e-5
    )
    assert (
        tucker.explained_variance > explained(tucker_to_tensor(non_negative_tucker_hals(tensor, [2, 3, 2], 30))) - 1e-4
    )

    nmf, matrix, theirs = (
        fit(data, model="nmf", n_components=2),
        tensor.swapaxes(0, 1).reshape(12, -1),
        NMF(2, max_iter=2000),
    )
    rebuilt = theirs.inverse_transform(theirs.fit_transform(matrix)).reshape(12, 18, -1).swapaxes(0, 1)
    assert float(nmf.explained_variance) == pytest.approx(explained(rebuilt), abs=1e-4)
    assert_close(nmf.distance, squareform(pdist(tensor.reshape(18, -1))), of_largest=1e-6)


def test_core_consistency_tells_a_trilinear_array_from_one_with_interactions(planted):
    assert fit(planted[1]).core_consistency > 95
    rng = np.random.default_rng(1)
    mixed = tucker_to_tensor((rng.random((3, 3, 3)) ** 3, [bumps(18), bumps(12), bumps(70)]))
    assert fit(measurements(mixed)).core_consistency < 70
    assert fit(measurements(mixed), model="tucker").explained_variance > 0.999


@pytest.mark.parametrize("model", ["nmf", "parafac", "tucker"])
def test_sparsity_empties_the_chosen_mode(planted, model):
    plain, sparse = (fit(planted[1], model=model, sparsity={"channel": share}, restarts=1) for share in (0, 0.3))
    assert (sparse.channel_factor == 0).mean() > (plain.channel_factor == 0).mean() + 0.25
    assert 0.85 < sparse.explained_variance < plain.explained_variance


def test_the_seed_decides_and_the_unit_does_not(planted):
    data = planted[1]
    assert fit(data).identical(fit(data))
    scaled = fit(measurements(data.values * 2.0**-40))
    assert_close(scaled.loadings * 2.0**40, fit(data).loadings, of_largest=1e-4)


def test_negative_values_are_refused_and_missing_channels_announced(planted, caplog):
    values = planted[1].values.copy()
    values[2, 1, 4, 0, 0] = np.nan
    assert usable(measurements(values)).coords["channel"].values.size == 11
    assert "NaN there for some subject: channel4" in caplog.text
    with pytest.raises(StudyError, match="negative values.*Use power"):
        usable(measurements(values - 1))
    with pytest.raises(StudyError, match="13 is more than the data allow. Choose from 1 to 12"):
        fit(planted[1], model="nmf", n_components=13)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "nmf", "layout": "joint"}, "nmf factorises a matrix"),
        ({"sparsity": {"chanel": 0.1}}, "Did you mean 'channel'"),
        ({"n_components": {"channel": 2}}, "only tucker"),
        ({"analysis": "a", "measure": "itc"}, "Remove measure"),
    ],
)
def test_contradictory_settings_are_refused(options, message):
    with pytest.raises(StudyError, match=message):
        validate(Decomposition, options)


def stored(dataset, path):
    writer = StoreWriter(path)
    writer.add(dataset)
    writer.finish({})
    return Store(path)


@pytest.mark.parametrize(("model", "effects"), [("nmf", None), ("parafac", ["a:b"]), ("tucker", None)])
def test_an_analysis_map_is_decomposed_and_drawn(tmp_path, caplog, model, effects):
    maps = cp_to_tensor((None, [np.eye(3) + 0.5, bumps(12), bumps(70)])).reshape(3, 12, 5, 14)
    maps[2, 0, -1, -1] = np.nan
    labels = {"effect": ["a", "b", "a:b"], "channel": list("ABCDEFGHIJKL"), "freq": range(5, 10), "time": range(14)}
    coords = {dim: axis(dim, list(values)) for dim, values in labels.items()}
    data = of_maps(stored(Dataset({"statistic": Array(tuple(labels), maps)}, coords), tmp_path / "maps"), "m", effects)
    assert "1 points of m could not be tested" in caplog.text
    result = decompose(data, Decomposition(analysis="m", model=model, restarts=1, iterations=100), 0)
    assert result.variables["explained_variance"].values > 0.99
    result.attrs["space"] = "channels"
    names = [picture.name for picture in decomposition_pictures(stored(result, tmp_path / "result"))]
    assert names == ["components_1", *["core"] * (model == "tucker"), *["dendrogram"] * (not effects)]
