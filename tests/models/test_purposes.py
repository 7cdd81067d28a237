import pickle

import numpy as np
import pandas as pd
import pytest

from pgm_facets import HuginPropagation, LatentTreeEM, LatentTreeModel, Pouch, interpret
from pgm_facets.data.schema import Traits
from pgm_facets.models.graph import SHAPE, UNRELATED
from tests.oracles import model_on


@pytest.mark.parametrize(
    "duplicate",
    [
        lambda model: model.copy(),
        lambda model: model.reroot("means"),
        lambda model: pickle.loads(pickle.dumps(model)),
    ],
)
def test_only_clusterings_are_facets(patients, duplicate):
    model = duplicate(patients)
    assert model.facets == ("health", "means")
    assert model.latents == {"health", "means", "S1", "U"}


def test_a_column_belongs_to_the_facet_above_its_shape(patients):
    assert interpret.facet_table(patients)["columns"].map(set).to_dict() == {
        "health": {"pain", "pills", "visits"},
        "means": {"owner", "income", "savings"},
    }


def test_predictions_are_of_facets_alone(patients):
    rows = patients.simulate(5, seed=0)
    assert list(patients.predict(rows)) == ["health", "means"]
    assert patients.predict_probability(rows).shape == (5, 4)


def built(parents, sizes):
    """Latents whose names begin with S or U have that purpose."""
    model = model_on(parents, {name: range(k) for name, k in sizes.items()})
    purposes = {"S": SHAPE, "U": UNRELATED}
    model._set_purposes({name: purposes[name[0]] for name in sizes if name[0] in purposes})
    return model


@pytest.fixture(params=["two facets", "no facet", "one shaped column"])
def model(request, patients):
    if request.param == "two facets":
        return patients
    others = {"region": "U", Pouch("height"): "U"} if request.param == "no facet" else {}
    sizes = {"U": 1, "S1": 2} | ({"region": 3} if others else {})
    return built({"U": None, "S1": "U", Pouch("visits"): "S1"} | others, sizes)


def homes(model):
    return {column: next(iter(model._facets_of(column)), None) for column in model.schema.columns}


def test_every_verb_works(model):
    rows = model.simulate(200, seed=0)
    n_clusters = sum(map(model.get_cardinality, model.facets))
    assert model.predict(rows).shape == (200, len(model.facets))
    assert model.predict_probability(rows).shape == (200, n_clusters)
    assert model.predict_probability(rows, flat=True).shape == (200, n_clusters)
    mean = HuginPropagation(model).query(["visits"]).mean().item()
    blank = pd.DataFrame(np.nan, [0], rows.columns)
    assert model.impute(blank)["visits"].item() == pytest.approx(mean)
    before = model.bic_score(rows)
    assert model.fit(rows, LatentTreeEM(warm_start=True)).bic_score(rows) > before
    assert model._purposes == {"S1": SHAPE, "U": UNRELATED}


def test_edits_and_files_keep_the_distribution_and_each_columns_facet(model, tmp_path):
    rows = model.simulate(20, seed=0)
    copies = [model.regularize(), model.rename(), model.reroot("means" if model.facets else "U")]
    for name in ("model.json", "model.bif"):
        model.save(tmp_path / name)
        copies.append(LatentTreeModel.load(tmp_path / name))
    for other in copies:
        assert (other._purposes, homes(other)) == (model._purposes, homes(model))
        assert other.log_likelihood(rows) == pytest.approx(model.log_likelihood(rows))


def test_conversions_know_the_purposes(model):
    network = model.to_discrete_bayesian_network(continuous="bin")
    assert homes(LatentTreeModel.from_discrete_bayesian_network(network)) == homes(model)
    assert model.to_discrete_bayesian_network(continuous="drop").latents == model.latents - {"S1"}
    assert model.to_junction_tree().check_model()
    states = {latent: model.states[latent][0] for latent in model.latents - {"U"}}
    assert set(model.to_linear_gaussian_bayesian_network(states)) == set(model.schema.continuous)


@pytest.mark.parametrize(
    ("parents", "sizes", "expected"),
    [
        # A gap in one column is a facet, whatever the column's shape.
        ({"A": None, "S": "A", Pouch("x"): "S"}, {"A": 3, "S": 2}, {"x": "A"}),
        # Unrelated columns do not save a redundant facet, and outlive it.
        (
            {"A": None, "B": "A", "U": "A", "a": "A", Pouch("x"): "B", "u": "U"},
            {"A": 2, "B": 3, "U": 1, "a": 2, "u": 2},
            {"a": "B", "x": "B", "u": None},
        ),
        (
            {"A": None, "U": "A", "a": "A", "u": "U"},
            {"A": 2, "U": 1, "a": 2, "u": 2},
            {"a": None, "u": None},
        ),
        (
            {"A": None, "U": "A", "a": "A", "b": "A", "u": "U"},
            {"A": 5, "U": 1, "a": 2, "b": 3, "u": 2},
            {"a": "A", "b": "A", "u": None},
        ),
    ],
)
def test_regularize_touches_facets_alone(parents, sizes, expected):
    model = built(parents, sizes)
    regular, rows = model.regularize(), model.simulate(20, seed=0)
    assert (regular._purposes, homes(regular)) == (model._purposes, expected)
    assert regular.log_likelihood(rows) == pytest.approx(model.log_likelihood(rows))
    assert not regular.get_parents([*regular.facets, "U"][0])


def test_rename_carries_all_that_is_known(patients):
    scale = Traits(n_levels=3, is_ordinal=True)
    patients.column_labels, patients._traits = {"region": "Where?"}, {"region": scale}
    renamed = patients.rename({"region": "area", "S1": "skew"}, states={"area": {"north": "N"}})
    assert (renamed.column_labels, renamed._traits) == ({"area": "Where?"}, {"area": scale})
    assert renamed._purposes == {"skew": SHAPE, "U": UNRELATED}
    assert renamed.n_parameters == patients.n_parameters


def test_a_renamed_model_treats_renamed_rows_as_before(patients):
    patients._traits = {
        "pain": Traits(blank="no"),
        "pills": Traits(option=("takes", ";", "pills")),
        "owner": Traits(missing_codes=(0, 9)),
    }
    rows = patients.simulate(2, seed=0).drop(columns="pills")
    rows = rows.assign(pain=[None, "yes"], takes=["tea;pills", "tea"], owner=["no", 9])
    states = {"pain": ["never", "yes"], "owner": [0, 1]}
    renamed = patients.rename({"takes": "uses"}, states=states)
    new_rows = rows.rename(columns={"takes": "uses"}).assign(owner=[0, 9])
    assert renamed.log_likelihood(new_rows) == pytest.approx(patients.log_likelihood(rows))
    with pytest.raises(ValueError, match="is an option of 'takes'"):
        patients.rename(states={"pills": [0, 1]})


def test_a_latent_must_serve_its_purpose(patients):
    with pytest.raises(ValueError, match="not 'S1', which is no facet"):
        patients.reroot("S1")
    patients._set_purposes({"means": UNRELATED})
    with pytest.raises(ValueError, match="must have one state"):
        patients.check_model()
