"""What the first release saved must open whole and keep working.

Never edit the files that these tests read: `record.py` wrote them from that release.
"""

import gzip
import json
import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import pgm_facets
from pgm_facets import LatentTreeEM, LatentTreeModel
from tests.oracles import assert_same_model
from tests.released.record import MIXTURES

FILES = Path(__file__).parent / "files"
RESULTS = json.loads((FILES / "results.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore::pgm_facets.DataWarning")


@pytest.fixture
def rows():
    return pd.read_csv(FILES / "rows.csv")


@pytest.fixture
def saved():
    return pickle.loads(gzip.decompress((FILES / "objects.pickle.gz").read_bytes()))


def test_every_released_class_is_there(saved):
    paths = json.loads((FILES / "names.json").read_text())
    names = {path.split(":")[1].split(".")[0] for path in paths}
    for name in filter(lambda name: name[0].isupper(), names):
        assert type(saved[name]) is getattr(pgm_facets, name)


@pytest.mark.parametrize("source", ["model.json", "model.bif", "pickle"])
def test_a_model_keeps_working(saved, rows, source, tmp_path):
    is_file = source != "pickle"
    model = LatentTreeModel.load(FILES / source) if is_file else saved["LatentTreeModel"]
    assert model.log_likelihood(rows) == pytest.approx(RESULTS["log_likelihood"], rel=1e-9)
    assert model.n_parameters == RESULTS["n_parameters"]
    assert model.predict(rows).apply(lambda c: c.cat.codes).to_numpy().tolist() == RESULTS["EAST"]
    assert "height" in model.summary()
    assert model.impute(rows)["sport"].notna().all()
    assert len(model.move("pulse", None).simulate(3)) == 3
    assert len(nx.parse_graphml("".join(nx.generate_graphml(model)))) == len(model)
    assert nx.dijkstra_path_length(model, "Y1", "Y2") == 1

    for name in ["model.bif"] if source == "model.bif" else ["model.bif", "model.json"]:
        model.save(tmp_path / name)
        assert (tmp_path / name).read_bytes() == (FILES / name).read_bytes()
    refitted = model.copy().fit(rows, LatentTreeEM(warm_start=True))
    assert refitted.log_likelihood(rows) == pytest.approx(RESULTS["log_likelihood"], abs=1)


def assert_refits(estimator, *data):
    """It has every argument of today's class, and so can be shown, cloned and fitted again."""
    name, params = type(estimator).__name__, estimator.get_params()
    assert params.keys() == type(estimator)().get_params().keys()
    assert repr(estimator).startswith(name)
    assert clone(estimator).get_params() == params
    return estimator.fit(*data)


def test_a_fitted_search_keeps_working(saved, rows):
    search = saved["EAST"]
    assert_same_model(search.model_, LatentTreeModel.load(FILES / "model.json"))
    assert search.predict(rows).tolist() == RESULTS["EAST"]
    assert search.transform(rows).shape == (len(rows), len(search.get_feature_names_out()))
    assert search.score(rows) * len(rows) == pytest.approx(RESULTS["log_likelihood"])
    assert search.history_["bic_score"].iloc[-1] == pytest.approx(search.model_.bic_score(rows))
    assert len(assert_refits(search, rows).model_.facets) == 2


def test_em_keeps_working(saved, rows):
    em, model = saved["LatentTreeEM"], saved["LatentTreeModel"]
    model.add_cpds(*em.parameters_)
    before = em.log_likelihood_
    assert model.log_likelihood(rows) == pytest.approx(before)
    assert assert_refits(em, model, rows).log_likelihood_ == pytest.approx(before, abs=1)


def test_inference_keeps_working(saved):
    inference = saved["HuginPropagation"]
    for mixture in saved["MixtureFactor"], inference.query(["weight"], {"height": 180}):
        assert mixture.mean().item() == pytest.approx(RESULTS["mean_weight"])
    assert inference.map_query() == inference.map_query(list(inference.model.states))
    assert saved["ConditionalGaussianCPD"].copy() == inference.model.get_cpds(saved["Pouch"])


@pytest.mark.parametrize("name", MIXTURES)
def test_a_mixture_keeps_working(saved, rows, name):
    mixture, numbers = saved[name], rows[["height", "weight", "pulse"]]
    assert np.asarray(mixture.predict(numbers)).tolist() == RESULTS[name]
    assert "cluster" in mixture.summary()
    assert len(assert_refits(mixture, numbers).predict(numbers)) == len(rows)


@pytest.mark.parametrize("suffix", ["json", "bif"])
def test_the_penguins_open_whole(shared, suffix, tmp_path):
    path = shared / "released" / f"penguins.v1.{suffix}"
    model = LatentTreeModel.load(path)
    rows = pgm_facets.read_table(shared / "released" / "penguins.csv")
    assert model.n_parameters == 95
    assert model.log_likelihood(rows) == pytest.approx(-5774.0785, abs=1e-3)
    model.save(tmp_path / path.name)
    assert (tmp_path / path.name).read_bytes() == path.read_bytes()
