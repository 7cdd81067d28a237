import networkx as nx
import numpy as np
import pytest
from pgmpy.factors.discrete import DiscreteFactor, TabularCPD
from pgmpy.inference import VariableElimination
from scipy.special import softmax
from scipy.stats import norm

from pgm_facets import HuginPropagation, Pouch
from tests import oracles
from tests.oracles import model_on, random_evidence, random_model, small_model


def pick(names, seed, most=3):
    rng = np.random.default_rng(seed)
    return [names[i] for i in rng.permutation(len(names))[: rng.integers(1, most + 1)]]


def evidence_without(queried, model, seed):
    evidence = random_evidence(model, seed, share=0.4)
    return {name: value for name, value in evidence.items() if name not in queried}


@pytest.mark.parametrize("seed", range(60))
def test_discrete_queries_equal_enumeration(seed):
    model = random_model(seed)
    variables = pick(list(model.states), seed)
    evidence = evidence_without(variables, model, seed)
    factor = HuginPropagation(model).query(variables, evidence)
    assert isinstance(factor, DiscreteFactor)
    assert factor.variables == variables
    assert factor.state_names == {name: model.states[name] for name in variables}
    expected = oracles.posterior(model, variables, evidence)
    np.testing.assert_allclose(factor.values, expected, rtol=1e-8, atol=1e-14)


@pytest.mark.parametrize("seed", range(30))
def test_discrete_models_agree_with_variable_elimination(seed):
    model = random_model(seed, n_latents=1 + seed % 8, continuous=0, max_states=4)
    variables = pick(list(model), seed, most=4)
    evidence = evidence_without(variables, model, seed)
    theirs = VariableElimination(model.to_discrete_bayesian_network()).query(variables, evidence)
    order = [theirs.variables.index(name) for name in variables]
    ours = HuginPropagation(model).query(variables, evidence)
    np.testing.assert_allclose(ours.values, theirs.values.transpose(order), rtol=1e-8)


@pytest.mark.parametrize("seed", range(40))
def test_a_continuous_query_has_the_enumerated_density(seed):
    model = random_model(seed, n_leaves=5, continuous=0.8)
    columns = pick(model.schema.continuous, seed, most=4)
    evidence = evidence_without(columns, model, seed)
    mixture = HuginPropagation(model).query(columns, evidence)
    points = model.simulate(3, seed=seed)[columns]
    joint = [oracles.log_evidence(model, evidence | point) for point in points.to_dict("records")]
    expected = np.array(joint) - oracles.log_evidence(model, evidence)
    np.testing.assert_allclose(mixture.logpdf(points), expected, rtol=1e-8)


def test_a_mixed_query_labels_its_components():
    model, evidence = small_model(), {"b": 0.5, "c": -1.0}
    mixture = HuginPropagation(model).query([Pouch("a", "b"), "v"], evidence)
    assert (mixture.variables, list(mixture.components)) == (["a"], ["v", "Y1"])
    for i, labels in enumerate(mixture.components.to_dict("records")):
        gaussian = norm(mixture.means[i, 0], mixture.covariances[i, 0, 0] ** 0.5)
        joint = oracles.log_evidence(model, evidence | labels | {"a": 0.3})
        expected = np.exp(joint - oracles.log_evidence(model, evidence))
        assert mixture.weights[i] * gaussian.pdf(0.3) == pytest.approx(expected)
    assert "mean(a)" in str(mixture)


def test_the_moments_of_a_mixture_are_those_of_its_density():
    mixture = HuginPropagation(small_model()).query(["c", "a"], {"u": "yes"})
    axis = np.linspace(-20, 20, 401)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    mass = mixture.pdf(grid) * 0.1**2
    assert mass.sum() == pytest.approx(1)
    np.testing.assert_allclose(mixture.mean(), mass @ grid)
    np.testing.assert_allclose(mixture.covariance(), np.cov(grid.T, aweights=mass, ddof=0))


def test_marginals_map_and_other_spellings_of_evidence():
    model, evidence = small_model(), {"a": 1.0}
    inference = HuginPropagation(model)
    marginals = inference.query(["Y2", "c"], {Pouch("a", "b"): [1, np.nan], "u": None}, joint=False)
    np.testing.assert_allclose(marginals["Y2"].values, oracles.posterior(model, ["Y2"], evidence))
    np.testing.assert_allclose(marginals["c"].weights, marginals["Y2"].values)
    assert marginals["c"].pdf([0, 1, 2]).shape == (3,)
    i, j = np.unravel_index(oracles.posterior(model, ["Y1", "v"], evidence).argmax(), (2, 3))
    assert inference.map_query(["Y1", "v"], evidence) == {"Y1": f"C{i + 1}", "v": j + 1}


def test_the_junction_tree_has_the_running_intersection_property():
    model = random_model(0, n_latents=6)
    tree = HuginPropagation(model).junction_tree
    assert nx.is_tree(tree)
    assert set(tree) == {*model.edges, tuple(model.get_roots())}
    for node in model:
        assert nx.is_connected(tree.subgraph(clique for clique in tree if node in clique))
    assert all(set(u) & set(v) == set(sepset) for u, v, sepset in tree.edges(data="sepset"))


def test_2000_columns_do_not_underflow():
    leaves = [Pouch(f"x{i}") if i % 2 else f"d{i}" for i in range(2000)]
    parents = {"Y": None, "Z": "Y"} | {leaf: "YZ"[i // 1000] for i, leaf in enumerate(leaves)}
    model = model_on(parents, {node: [0, 1] for node in parents if not isinstance(node, Pouch)})
    row = model.simulate(1, seed=0)
    evidence = row.iloc[0].to_dict()
    logs = oracles.log_joint(model, evidence)
    assert logs.max() < -1000
    factor = HuginPropagation(model).query(["Y", "Z"], evidence)
    np.testing.assert_allclose(factor.values, softmax(logs), atol=1e-12)
    assert model.log_likelihood(row) == pytest.approx(logs.max())


@pytest.mark.parametrize("value", [1e3, -1e6, 1e12, 1e100])
@pytest.mark.parametrize("certain", [{}, {"Y1": "C1"}, {"Y1": "C2"}])
def test_a_far_outlier_does_not_underflow(value, certain):
    model, evidence = small_model(), {"a": value} | certain
    inference = HuginPropagation(model)
    winner = model.states["Y1"][oracles.log_joint(model, evidence).max(axis=1).argmax()]
    expected = oracles.posterior(model, ["Y2"], {"Y1": winner})
    np.testing.assert_allclose(inference.query(["Y2"], evidence).values, expected)
    assert np.isfinite(inference.query(["b"], evidence).mean()).all()


def test_an_outlier_does_not_hide_the_only_possible_state():
    model = small_model()
    model.get_cpds("Y2").values[:] = [[1, 0], [0, 0.5], [0, 0.5]]
    for state in model.states["Y1"]:
        evidence = {"c": 1e4, "Y1": state}
        factor = HuginPropagation(model).query(["Y2"], evidence)
        np.testing.assert_allclose(
            factor.values, oracles.posterior(model, ["Y2"], evidence), atol=1e-12
        )


def test_impossible_evidence_is_an_error():
    model = small_model()
    model.get_cpds("u").values[:] = np.eye(2)
    with pytest.raises(ValueError, match="evidence on 'u', 'Y1' is impossible"):
        HuginPropagation(model).query(["c"], {"u": "yes", "Y1": "C1"})


def test_a_huge_joint_is_refused():
    model = random_model(0, n_latents=1, n_leaves=40, continuous=0)
    with pytest.raises(ValueError, match="joint=False"):
        HuginPropagation(model).query(model.schema.columns)


@pytest.mark.parametrize(
    ("variables", "evidence", "message"),
    [
        ([], {}, "at least one"),
        (["w"], {}, "query names 'w'"),
        (["u"], {"u": "no"}, "in the evidence"),
        (["u"], {"w": 1}, "evidence names 'w'"),
        (["u"], {"v": 7}, r"no state 7; its states are \[1, 2, 3\]"),
        (["u"], {"a": np.inf}, "finite number"),
        (["u"], {"a": "tall"}, "finite number"),
        (["u"], {"a": 1e200}, "too large"),
        (["u"], {Pouch("a", "b"): [1]}, "needs 2 values"),
        (["u"], {Pouch("a", "b"): [1, 2], "a": 3}, "twice"),
    ],
)
def test_bad_queries_name_the_cause(variables, evidence, message):
    with pytest.raises(ValueError, match=message):
        HuginPropagation(small_model()).query(variables, evidence)


@pytest.mark.parametrize("seed", range(10))
def test_virtual_evidence_agrees_with_pgmpy(seed):
    model, rng = random_model(seed, n_latents=3, continuous=0), np.random.default_rng(seed)
    states, variables = model.states, pick(list(model), seed)
    evidence = evidence_without(variables, model, seed)
    virtual = [
        TabularCPD(name, len(own), rng.random((len(own), 1)), state_names={name: own})
        for name, own in states.items()
        if rng.random() < 0.5
    ]
    network = model.to_discrete_bayesian_network()
    theirs = VariableElimination(network).query(variables, evidence, virtual)
    inference = HuginPropagation(model)
    assert inference.query(variables, evidence, virtual) == theirs
    best = VariableElimination(network).map_query(variables, evidence, virtual, show_progress=False)
    assert inference.map_query(variables, evidence, virtual) == best


def test_virtual_evidence_goes_by_state_names_and_ratios_and_reaches_pouches():
    inference = HuginPropagation(small_model())
    before = inference.query(["a"], {"u": "yes"}).mean()
    certain = DiscreteFactor(["u"], [2], [70, 0], state_names={"u": ["yes", "no"]})
    assert inference.query(["a"], virtual_evidence=[certain]).mean() == pytest.approx(before)
    unnamed = DiscreteFactor(["u"], [2], [0, 1e-30])
    assert inference.query(["a"], virtual_evidence=[unnamed]).mean() == pytest.approx(before)
    assert set(inference.map_query(virtual_evidence=[certain])) == {"Y1", "Y2", "u", "v"}


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        ({"u": [1, 2]}, "list of TabularCPDs"),
        (DiscreteFactor(["a"], [2], [1, 2]), "no latent or categorical column"),
        (DiscreteFactor(["v"], [2], [1, 2]), r"needs the states \[1, 2, 3\]"),
        (DiscreteFactor(["u"], [2], [1, -2]), "not negative"),
        (DiscreteFactor(["u"], [2], [0, 0]), r"'u' \(virtual\) is impossible"),
    ],
)
def test_bad_virtual_evidence_is_refused(factor, message):
    with pytest.raises(ValueError, match=message):
        HuginPropagation(small_model()).query(["Y1"], virtual_evidence=[factor])


@pytest.mark.parametrize("seed", range(15))
def test_a_map_query_without_variables_is_over_all_that_are_discrete_and_unobserved(seed):
    model = random_model(seed)
    evidence = evidence_without(["Y1"], model, seed)
    inference, hidden = HuginPropagation(model), [v for v in model.states if v not in evidence]
    assert inference.map_query(evidence=evidence) == inference.map_query(hidden, evidence)


def test_a_map_query_without_variables_needs_no_joint_table():
    model = random_model(0, n_latents=30, continuous=0)
    assert HuginPropagation(model).map_query().keys() == model.states.keys()
