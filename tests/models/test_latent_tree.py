import pickle

import numpy as np
import pytest
from pgmpy.base import DAG
from pgmpy.factors.discrete import TabularCPD

from pgm_facets import ConditionalGaussianCPD, LatentTreeEM, LatentTreeModel, Pouch
from tests.oracles import assert_same_model, model_on, random_model, small_model

THREE = ["s1", "s2", "s3"]


def test_describes_itself():
    model = small_model()
    assert isinstance(model, DAG)
    assert model.check_model()
    assert model.facets == ("Y1", "Y2")
    assert model.pouches == (Pouch("a", "b"), Pouch("c"))
    assert model.get_cardinality() == {"Y1": 2, "Y2": 3, "u": 2, "v": 3}
    assert model.get_cpds("b") is model.get_cpds(Pouch("a", "b"))
    assert model.schema.states == {"u": ("no", "yes"), "v": (1, 2, 3)}


def test_a_column_is_found_after_its_pouch_is_replaced():
    model = small_model()
    assert model.get_parents("c") == ["Y2"]
    model.remove_node(Pouch("c"))
    model.add_edge("Y1", Pouch("c", "d"))
    assert model.get_parents("c") == ["Y1"]


def test_the_schema_follows_the_training_table():
    model = small_model()
    model.column_notes = dict.fromkeys(["id", "v", "b", "c", "u", "a"], "a note")
    assert model.schema.columns == ("v", "b", "c", "u", "a")
    assert model.schema.set_aside == ("id",)


def test_latents_default_to_the_inner_nodes_and_a_list_orders_them():
    edges = [("A", "B"), ("B", "x"), ("A", "y")]
    assert LatentTreeModel(edges).facets == ("A", "B")
    assert LatentTreeModel(edges, latents=["B", "A"]).facets == ("B", "A")


def test_parameter_counts_of_poon_example_2():
    x = [f"X{i}" for i in range(1, 10)]
    mixture = model_on({"Y1": None, Pouch(x): "Y1"}, {"Y1": THREE})
    leaves = {Pouch(x[:2]): "Y1", Pouch(x[2]): "Y1", Pouch(x[6:]): "Y2"}
    leaves |= {Pouch(column): "Y2" for column in x[3:6]}
    tree = model_on({"Y1": None, "Y2": "Y1"} | leaves, {"Y1": THREE, "Y2": THREE})
    assert mixture.n_parameters == 164
    assert tree.n_parameters == 8 + 15 + 4 * 6 + 27


def test_a_bare_column_becomes_a_pouch():
    model = LatentTreeModel([("Y", "x")], latents={"Y"})
    model.add_cpds(
        TabularCPD("Y", 2, [[0.5], [0.5]]), ConditionalGaussianCPD("x", [0, 1], [1, 1], ["Y"])
    )
    assert model.check_model()
    assert list(model.edges) == [("Y", Pouch("x"))]


def test_bare_columns_under_one_cpd_are_told_to_form_a_pouch():
    model = LatentTreeModel([("Y", "a"), ("Y", "b")])
    with pytest.raises(ValueError, match=r"use the edge \('Y', Pouch\(\['a', 'b'\]\)\)"):
        model.add_cpds(ConditionalGaussianCPD(["a", "b"], [[0, 0]], [np.eye(2)], ["Y"]))


@pytest.mark.parametrize(
    "duplicate", [LatentTreeModel.copy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_copies_are_equal_and_independent(duplicate):
    model, pristine = small_model(), small_model()
    model.column_notes["id"] = pristine.column_notes["id"] = "set aside"
    twin = duplicate(model)
    assert_same_model(twin, model)
    twin.get_cpds("a").means += 1
    twin.get_cpds("u").values[:] = 0
    twin.get_cpds("u").state_names["u"][0] = "never"
    twin.column_notes.clear()
    twin.latents = set()
    assert_same_model(model, pristine)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda m: m.add_edge("Y2", "u"), "'u' has the parents"),
        (lambda m: m.add_edge("u", "w"), "'u' has children, so it must be latent"),
        (lambda m: m.add_edge(Pouch("c"), "w"), "must be an observed leaf"),
        (lambda m: m.add_edge("Y2", "Y1"), "cycle"),
        (lambda m: m.remove_edge("Y1", "Y2"), "not one tree"),
        (lambda m: m.add_edge("Y1", Pouch("c", "d")), "'c' is used by 2 nodes"),
        (lambda m: m.add_edge("Y1", Pouch("Y2")), "'Y2' is used by 2 nodes"),
        (lambda m: m.clear(), "at least one latent"),
        (lambda m: m.remove_cpds("v"), "'v' has no CPD"),
        (lambda m: m.add_cpds(TabularCPD("u", 2, [[0.5], [0.5]])), "parents are"),
        (lambda m: m.add_cpds(TabularCPD("Y1", 2, [[0.5], [0.5]])), "same state_names"),
        (lambda m: m.get_cpds("u").values.fill(0.6), "'u' must be non-negative and sum to 1"),
        (lambda m: m.get_cpds("u").values.fill(np.nan), "sum to 1"),
        (lambda m: m.get_cpds("u").state_names.pop("Y1"), "the 2 states of 'Y1'"),
        (lambda m: m.get_cpds("c").covariances.fill(0), "not positive definite"),
    ],
)
def test_check_model_names_the_fault(damage, message):
    model = small_model()
    damage(model)
    with pytest.raises(ValueError, match=message):
        model.check_model()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.add_cpds("u"), "not a str"),
        (lambda m: m.add_cpds(TabularCPD("w", 1, [[1]])), "'w', which is not in the model"),
        (lambda m: m.add_cpds(TabularCPD(Pouch("c"), 1, [[1]])), "ConditionalGaussianCPD"),
        (lambda m: m.add_cpds(ConditionalGaussianCPD("Y2", [0], [1], ["Y1"])), "TabularCPD"),
        (lambda m: m.get_cpds("w"), "not in the model"),
        (lambda m: m.get_cardinality("a"), "continuous"),
        (lambda m: LatentTreeModel([("A", "B"), ("B", "A")]), "cycle"),
    ],
)
def test_misuse_is_refused_and_changes_nothing(call, message):
    model = small_model()
    with pytest.raises(ValueError, match=message):
        call(model)
    assert_same_model(model, small_model())


def test_a_chain_of_1500_latents_needs_no_recursion(tmp_path):
    parents = {0: None} | {i: i - 1 for i in range(1, 1500)}
    parents |= {f"d{i}": i for i in range(1500)}
    model = model_on(parents, {node: ["u", "v"] for node in parents})
    pickle.loads(pickle.dumps(model)).reroot(1499).regularize().save(tmp_path / "chain.json")
    assert LatentTreeModel.load(tmp_path / "chain.json").simulate(2).shape == (2, 1500)


def test_fit_learns_the_cpds_in_place():
    truth = small_model()
    rows = truth.simulate(500, seed=0)
    model = LatentTreeModel(truth.edges)
    assert model.fit(rows, LatentTreeEM({"Y2": 3}, random_state=0)) is model
    assert model.log_likelihood(rows) > truth.log_likelihood(rows)
    assert LatentTreeModel(truth.edges).fit(rows).get_cardinality("Y2") == 2
    with pytest.raises(TypeError, match=r"LatentTreeEM\(\)"):
        model.fit(rows, LatentTreeEM)


def test_random_models_are_valid():
    assert all(random_model(seed).check_model() for seed in range(20))
