import math

import networkx as nx
import numpy as np
import pytest

from pgm_facets import LatentTreeModel, Pouch
from tests import oracles
from tests.oracles import assert_same_model, model_on, random_model, small_model


def assert_same_distribution(edited, model):
    edited.check_model()
    rows = model.simulate(4, seed=0)
    np.testing.assert_allclose(
        oracles.log_likelihoods(edited, rows), oracles.log_likelihoods(model, rows)
    )


def tree_of(parents, **cardinalities):
    discrete = [node for node in parents if not isinstance(node, Pouch)]
    return model_on(parents, {node: range(cardinalities.get(node, 2)) for node in discrete})


@pytest.mark.parametrize("seed", range(10))
def test_rerooting_keeps_the_joint_distribution(seed):
    model = random_model(seed, n_latents=3)
    evidence = oracles.random_evidence(model, seed, latents=False)
    for root in model.facets:
        rerooted = model.reroot(root)
        assert rerooted.get_roots() == [root]
        assert (rerooted.facets, rerooted.n_parameters) == (model.facets, model.n_parameters)
        np.testing.assert_allclose(
            oracles.log_joint(rerooted, evidence), oracles.log_joint(model, evidence)
        )


def test_rerooting_at_a_latent_with_a_state_that_never_occurs():
    model = small_model()
    model.get_cpds("Y2").values[:] = [[0.3, 0.9], [0.7, 0.1], [0, 0]]
    assert_same_distribution(model.reroot("Y2"), model)


def test_rerooting_with_rounded_tables():
    model = small_model()
    model.get_cpds("Y2").values[:] = [[0.333, 0.5], [0.333, 0.2], [0.333, 0.304]]
    rows = model.simulate(5, seed=0)
    assert model.reroot("Y2").log_likelihood(rows) == pytest.approx(model.log_likelihood(rows))


def test_only_a_latent_can_be_the_root():
    with pytest.raises(ValueError, match="one of the latents"):
        small_model().reroot("u")


def is_regular(model, latent):
    neighbours = list(nx.all_neighbors(model, latent))
    if any(isinstance(node, Pouch) for node in neighbours):
        return True
    sizes = [model.get_cardinality(node) for node in neighbours]
    bound, k = math.prod(sizes) // max(sizes), model.get_cardinality(latent)
    return k < bound if len(neighbours) <= 2 and model.latents & set(neighbours) else k <= bound


@pytest.mark.parametrize("seed", range(40))
def test_regularizing_gives_a_regular_model_of_the_same_distribution(seed):
    model = random_model(seed, n_latents=3, n_leaves=2 + seed % 5, continuous=0.15, max_states=6)
    regular = model.regularize()
    assert all(is_regular(regular, latent) for latent in regular.facets)
    assert regular.n_parameters <= model.n_parameters
    assert regular.schema == model.schema
    assert_same_distribution(regular, model)
    assert_same_model(regular.regularize(), regular)


def test_a_latent_shrinks_to_the_bound_of_its_neighbours():
    model = tree_of({"Y": None, "a": "Y", "b": "Y", "c": "Y"}, Y=9, b=3, c=4)
    assert model.regularize().get_cardinality("Y") == 6
    assert_same_distribution(model.regularize(), model)


def test_a_root_that_only_passes_on_is_removed():
    model = tree_of({"Y": None, "a": "Y", "Z": "Y", "b": "Z", "c": "Z"})
    assert set(model.regularize().edges) == {("Z", "a"), ("Z", "b"), ("Z", "c")}


def test_a_pouch_sets_no_bound():
    model = tree_of({"Y": None, Pouch("a"): "Y", "Z": "Y", Pouch("b"): "Z"}, Y=7, Z=5)
    assert_same_model(model.regularize(), model)


def test_new_names_are_used_and_saved(tmp_path):
    model = small_model()
    renamed = model.rename(
        {"Y1": "Build"}, states={"Build": ["slight", "tall"], "Y2": {"C3": "rare"}, "v": {1: "one"}}
    )
    assert renamed.states == {
        "Build": ["slight", "tall"],
        "Y2": ["C1", "C2", "rare"],
        "u": ["no", "yes"],
        "v": ["one", 2, 3],
    }
    np.testing.assert_array_equal(
        oracles.log_joint(renamed, {"a": 1, "v": "one"}), oracles.log_joint(model, {"a": 1, "v": 1})
    )
    assert_same_model(model, small_model())
    renamed.save(tmp_path / "renamed.json")
    assert_same_model(LatentTreeModel.load(tmp_path / "renamed.json"), renamed)


def test_columns_can_be_renamed():
    model, names = small_model(), {"b": "weight", "u": "smokes"}
    model.column_notes = dict.fromkeys(["id", "v", "b", "c", "u", "a"], "a note")
    renamed, rows = model.rename(names), model.simulate(5, seed=0)
    assert renamed.schema.layout == ("id", "v", "weight", "c", "smokes", "a")
    assert renamed.log_likelihood(rows.rename(columns=names)) == model.log_likelihood(rows)


def test_latents_can_swap_names():
    swapped = small_model().rename({"Y1": "Y2", "Y2": "Y1"})
    assert (swapped.facets, swapped.get_cardinality("Y1")) == (("Y2", "Y1"), 3)


@pytest.mark.parametrize(
    ("names", "states", "message"),
    [
        ({"w": "u"}, None, "'w' is not a latent or column"),
        ({"Y1": "a"}, None, "'a' is taken"),
        ({"Y1": "Y2"}, None, "'Y2' is taken"),
        ({"Y1": None}, None, "cannot be called"),
        (None, {"a": ["low"]}, "'a' is not a latent or categorical"),
        (None, {"Y1": "ab"}, "2 different state names"),
        (None, {"Y1": {"C1": "C2"}}, "2 different state names"),
        (None, {"Y1": {"C9": "x"}}, "no state 'C9'"),
    ],
)
def test_bad_names_are_refused(names, states, message):
    with pytest.raises(ValueError, match=message):
        small_model().rename(names, states=states)
