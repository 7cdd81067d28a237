import numpy as np
import pandas as pd
import pytest
from pgmpy import readwrite
from pgmpy.factors.discrete import TabularCPD
from pgmpy.inference import BeliefPropagation, VariableElimination
from pgmpy.models import DiscreteBayesianNetwork
from scipy.stats import norm

from pgm_facets import DataWarning, HuginPropagation, LatentTreeModel, Pouch
from pgm_facets.data.schema import Traits
from tests import oracles
from tests.oracles import assert_same_model, model_on, random_model, small_model


def ask(engine, variable, evidence=None):
    return engine.query([variable], evidence, show_progress=False).values


@pytest.mark.parametrize("engine", [VariableElimination, BeliefPropagation])
@pytest.mark.parametrize("seed", range(4))
def test_a_categorical_model_converts_exactly_and_back(engine, seed):
    model = random_model(seed, n_latents=3, continuous=0)
    network = model.to_discrete_bayesian_network()
    evidence = oracles.random_evidence(model, seed, latents=False)
    assert network.latents == model.latents
    for latent in model.facets:
        expected = oracles.posterior(model, [latent], evidence)
        np.testing.assert_allclose(ask(engine(network), latent, evidence), expected)
    assert_same_model(LatentTreeModel.from_discrete_bayesian_network(network), model)


def test_dropping_sums_the_continuous_columns_out():
    model = small_model()
    network = model.to_discrete_bayesian_network(continuous="drop")
    assert set(network) == {"Y1", "Y2", "u", "v"}
    np.testing.assert_allclose(
        ask(VariableElimination(network), "u", {"v": 2}), oracles.posterior(model, ["u"], {"v": 2})
    )


def test_bins_hold_the_mass_of_the_exact_mixture():
    model = small_model()
    network = model.to_discrete_bayesian_network(continuous="bin", bins={"a": [-1, 0.5], "b": 4})
    engine = VariableElimination(network)
    assert network.states["a"] == ["up_to_minus_1", "from_minus_1_to_0.5", "above_0.5"]
    np.testing.assert_allclose(ask(engine, "b"), 1 / 4, rtol=0.02)
    np.testing.assert_allclose(ask(engine, "c"), 1 / 5, rtol=0.02)
    for column, edges in network.graph["bin_edges"].items():
        mixture = HuginPropagation(model).query([column], {"v": 3})
        below = mixture.weights @ norm.cdf(edges, mixture.means, mixture.covariances[:, 0] ** 0.5)
        np.testing.assert_allclose(ask(engine, column, {"v": 3}), np.diff(below))


@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-9), (0, 1e9)])
def test_bins_are_equally_likely_in_any_units(shift, scale):
    model = small_model()
    cpd = model.get_cpds("c")
    cpd.means, cpd.covariances = cpd.means * scale + shift, cpd.covariances * scale**2
    network = model.to_discrete_bayesian_network(continuous="bin", bins=10)
    np.testing.assert_allclose(ask(VariableElimination(network), "c"), 0.1, rtol=0.02)


def test_pgmpy_samples_from_the_network():
    model = small_model()
    network = model.to_discrete_bayesian_network(continuous="bin")
    rows = network.simulate(4000, seed=0, show_progress=False)
    shares = pd.crosstab(rows["u"], rows["v"], normalize=True)
    np.testing.assert_allclose(shares, oracles.posterior(model, ["u", "v"], {}), atol=0.03)


@pytest.mark.parametrize("name", ["BIF", "XMLBIF", "XDSL"])
def test_pgmpy_writes_and_reads_the_network(name, tmp_path):
    network = small_model().to_discrete_bayesian_network(continuous="bin")
    path = str(tmp_path / "network")
    getattr(readwrite, f"{name}Writer")(network).write(path)
    restored = getattr(readwrite, f"{name}Reader")(path).get_model()
    for column in "abcv":
        np.testing.assert_allclose(
            ask(VariableElimination(restored), column, {"u": "yes"}),
            ask(VariableElimination(network), column, {"u": "yes"}),
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "continuous='bin'"),
        ({"continuous": "keep"}, "continuous='drop'"),
        ({"continuous": "bin", "bins": 1}, "2 or more"),
        ({"continuous": "bin", "bins": {"a": [2, 1]}}, "increasing"),
        ({"continuous": "bin", "bins": {"u": 3}}, "'u', which is not a continuous"),
    ],
)
def test_the_caller_must_choose_well(options, message):
    with pytest.raises(ValueError, match=message):
        small_model().to_discrete_bayesian_network(**options)


def test_a_network_without_marked_latents_has_its_inner_nodes_as_latents():
    network = DiscreteBayesianNetwork([("Y", "a")])
    network.add_cpds(
        TabularCPD("Y", 2, [[0.2], [0.8]]), TabularCPD("a", 2, [[0.9, 0.3], [0.1, 0.7]], ["Y"], [2])
    )
    model = LatentTreeModel.from_discrete_bayesian_network(network)
    assert model.facets == ("Y",)
    np.testing.assert_allclose(
        ask(HuginPropagation(model), "Y", {"a": 0}),
        ask(VariableElimination(network), "Y", {"a": 0}),
    )


@pytest.mark.parametrize(
    ("edges", "message"),
    [([("Y", "a"), ("Z", "a")], "in a tree"), ([("Y", "a"), ("a", "b")], "must be latent")],
)
def test_other_networks_are_refused(edges, message):
    with pytest.raises(ValueError, match=message):
        LatentTreeModel.from_discrete_bayesian_network(DiscreteBayesianNetwork(edges, {"Y"}))


@pytest.mark.parametrize("seed", range(4))
def test_the_linear_gaussian_network_is_the_component_of_those_states(seed):
    model = random_model(seed, continuous=1)
    states = dict.fromkeys(model.facets, "C2")
    network = model.to_linear_gaussian_bayesian_network(states)
    assert network.check_model()
    rows = model.simulate(5, seed=seed)
    joint = [oracles.log_evidence(model, row | states) for row in rows.to_dict("records")]
    expected = sum(joint) - len(rows) * oracles.log_evidence(model, states)
    assert network.log_likelihood(rows) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("states", "message"),
    [({"Y1": "C1"}, "depends on 'Y2'"), ({"Y1": "C7"}, "no state"), ({"u": "no"}, "latents")],
)
def test_the_linear_gaussian_network_needs_valid_states(states, message):
    with pytest.raises(ValueError, match=message):
        small_model().to_linear_gaussian_bayesian_network(states)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.filterwarnings("ignore:A pgmpy junction tree")
def test_pgmpy_propagates_in_the_junction_tree(seed):
    model = random_model(seed, n_latents=3, n_leaves=5, continuous=0.3)
    tree = model.to_junction_tree()
    assert tree.check_model()
    column, states = next(iter(model.schema.states.items()))
    evidence = {column: states[1]}
    np.testing.assert_allclose(
        ask(BeliefPropagation(tree), "Y1", evidence), oracles.posterior(model, ["Y1"], evidence)
    )


@pytest.mark.filterwarnings("ignore:A pgmpy junction tree")
def test_the_junction_tree_of_a_plain_mixture_is_one_clique():
    tree = model_on({"Y": None, Pouch("a"): "Y"}, {"Y": [0, 1]}).to_junction_tree()
    assert tree.check_model()
    assert list(tree) == [("Y",)]


def test_belief_propagation_is_told_what_it_loses():
    with pytest.warns(DataWarning, match="'a', 'b', 'c', so .* ignores any evidence on them"):
        BeliefPropagation(oracles.small_model())


@pytest.mark.parametrize("is_whole", [False, True])
@pytest.mark.parametrize("bounds", [(0, None), (None, 3), (0, 3), (-0.5, 0.5)])
def test_every_bin_can_hold_a_value_within_the_bounds(bounds, is_whole):
    model = model_on({"Y": None, Pouch("a"): "Y"}, {"Y": [0, 1]})
    model.get_cpds("a").means[:, 0] = [0, 3]
    is_whole &= bounds != (-0.5, 0.5)
    model._traits["a"] = Traits(is_whole=is_whole, lowest=bounds[0], highest=bounds[1])
    network = model.to_discrete_bayesian_network(continuous="bin", bins=10)
    edges = network.graph["bin_edges"]["a"]
    assert len(edges) == 11 or is_whole
    assert pd.cut(model.simulate(5000, seed=0)["a"], edges).value_counts().min() > 0
    assert network.check_model()
    with pytest.warns(DataWarning, match="a bin that no value can fall in"):
        model.to_discrete_bayesian_network(continuous="bin", bins={"a": [-9, 9]})
