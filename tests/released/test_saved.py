"""What a release saved must open whole and keep working.

Never edit the files that these tests read: `record.py` wrote them from each release.
"""

import gzip
import json
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import pgm_facets
from pgm_facets import LatentTreeEM, LatentTreeModel, interpret
from tests.oracles import assert_same_model
from tests.released.record import MIXTURES, RELEASES

pytestmark = pytest.mark.filterwarnings("ignore::pgm_facets.DataWarning")


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture
def results(release):
    return json.loads((release / "results.json").read_text())


@pytest.fixture
def rows(release):
    return pd.read_csv(release / "rows.csv")


@pytest.fixture
def saved(release):
    return pickle.loads(gzip.decompress((release / "objects.pickle.gz").read_bytes()))


def test_every_released_class_is_there(release, saved):
    paths = json.loads((release / "names.json").read_text())
    names = {path.split(":")[1].split(".")[0] for path in paths}
    for name in filter(lambda name: name[0].isupper(), names):
        assert type(saved[name]) is getattr(pgm_facets, name)


@pytest.mark.parametrize("source", ["model.json", "model.bif", "pickle"])
def test_a_model_keeps_working(release, results, saved, rows, source, tmp_path):
    is_file = source != "pickle"
    model = LatentTreeModel.load(release / source) if is_file else saved["LatentTreeModel"]
    assert model.log_likelihood(rows) == pytest.approx(results["log_likelihood"], rel=1e-9)
    assert model.n_parameters == results["n_parameters"]
    assert model.predict(rows).apply(lambda c: c.cat.codes).to_numpy().tolist() == results["EAST"]
    assert "height" in model.summary()
    assert model.impute(rows)["sport"].notna().all()
    assert len(model.move("pulse", None).simulate(3)) == 3
    assert len(nx.parse_graphml("".join(nx.generate_graphml(model)))) == len(model)
    assert nx.dijkstra_path_length(model, "Y1", "Y2") == 1

    for name in ["model.bif"] if source == "model.bif" else ["model.bif", "model.json"]:
        model.save(tmp_path / name)
        assert (tmp_path / name).read_bytes() == (release / name).read_bytes()
    refitted = model.copy().fit(rows, LatentTreeEM(warm_start=True))
    assert refitted.log_likelihood(rows) == pytest.approx(results["log_likelihood"], abs=1)


def assert_refits(estimator, *data):
    """It has every argument of today's class, and so can be shown, cloned and fitted again."""
    name, params = type(estimator).__name__, estimator.get_params()
    assert params.keys() == type(estimator)().get_params().keys()
    assert repr(estimator).startswith(name)
    assert clone(estimator).get_params() == params
    return estimator.fit(*data)


def test_a_fitted_search_keeps_working(release, results, saved, rows):
    search = saved["EAST"]
    assert_same_model(search.model_, LatentTreeModel.load(release / "model.json"))
    assert search.predict(rows).tolist() == results["EAST"]
    assert search.transform(rows).shape == (len(rows), len(search.get_feature_names_out()))
    assert search.score(rows) * len(rows) == pytest.approx(results["log_likelihood"])
    assert search.history_["bic_score"].iloc[-1] == pytest.approx(search.model_.bic_score(rows))
    assert len(assert_refits(search, rows).model_.facets) == 2


def test_em_keeps_working(saved, rows):
    em, model = saved["LatentTreeEM"], saved["LatentTreeModel"]
    model.add_cpds(*em.parameters_)
    before = em.log_likelihood_
    assert model.log_likelihood(rows) == pytest.approx(before)
    assert assert_refits(em, model, rows).log_likelihood_ == pytest.approx(before, abs=1)


def test_inference_keeps_working(results, saved):
    inference = saved["HuginPropagation"]
    for mixture in saved["MixtureFactor"], inference.query(["weight"], {"height": 180}):
        assert mixture.mean().item() == pytest.approx(results["mean_weight"])
    assert inference.map_query() == inference.map_query(list(inference.model.states))
    assert saved["ConditionalGaussianCPD"].copy() == inference.model.get_cpds(saved["Pouch"])


@pytest.mark.parametrize("name", MIXTURES)
def test_a_mixture_keeps_working(results, saved, rows, name):
    mixture, numbers = saved[name], rows[["height", "weight", "pulse"]]
    assert np.asarray(mixture.predict(numbers)).tolist() == results[name]
    assert "cluster" in mixture.summary()
    assert len(assert_refits(mixture, numbers).predict(numbers)) == len(rows)


with_a_finder = pytest.mark.parametrize(
    "release", [path for path in RELEASES if (path / "facets.json").exists()], ids=lambda p: p.name
)


@with_a_finder
@pytest.mark.parametrize("source", ["facets.json", "facets.bif", "pickle"])
def test_found_facets_keep_working(release, results, saved, source, tmp_path):
    is_file = source != "pickle"
    model = LatentTreeModel.load(release / source) if is_file else saved["FacetFinder"].model_
    rows = pd.read_csv(release / "survey.csv")
    assert model.log_likelihood(rows) == pytest.approx(results["facets_log_likelihood"], rel=1e-9)
    assert model.n_parameters == results["facets_n_parameters"]
    assert model.facets == ("Y1", "Y2")
    assert "I enjoy sport" in model.summary()
    assert interpret.facet_table(model)["n_clusters"].min() > 1
    for name in ["facets.bif"] if source == "facets.bif" else ["facets.bif", "facets.json"]:
        model.save(tmp_path / name)
        assert (tmp_path / name).read_bytes() == (release / name).read_bytes()


@with_a_finder
def test_a_fitted_finder_keeps_working(release, results, saved):
    finder, rows = saved["FacetFinder"], pd.read_csv(release / "survey.csv")
    assert finder.predict(rows).tolist() == results["FacetFinder"]
    assert finder.alternatives_.query("chosen")["n_facets"].tolist() == [2]
    assert len(assert_refits(finder, rows).model_.facets) == 2


@pytest.mark.parametrize("suffix", ["json", "bif"])
@pytest.mark.parametrize(
    ("name", "table", "n_parameters", "log_likelihood"),
    [
        ("penguins.v1", "released/penguins.csv", 95, -5774.0785),
        ("NMES1988.v2", "data/everyday/NMES1988.csv", 300, -81129.5864),
    ],
)
def test_real_models_open_whole(
    shared, name, table, n_parameters, log_likelihood, suffix, tmp_path
):
    path = shared / "released" / f"{name}.{suffix}"
    model = LatentTreeModel.load(path)
    rows = pgm_facets.read_table(shared / table)
    assert model.n_parameters == n_parameters
    assert model.log_likelihood(rows) == pytest.approx(log_likelihood, abs=1e-3)
    model.save(tmp_path / path.name)
    assert (tmp_path / path.name).read_bytes() == path.read_bytes()
