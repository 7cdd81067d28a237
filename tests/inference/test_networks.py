import itertools
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pgmpy.factors.discrete import DiscreteFactor, TabularCPD
from pgmpy.inference import VariableElimination
from scipy.stats import multivariate_normal

from pgm_facets import (
    ConditionalGaussianCPD,
    HuginPropagation,
    HybridBayesianNetwork,
    MixtureFactor,
)
from pgm_facets.inference import network_batch
from tests import oracles
from tests.network_oracles import Enumeration, example, random_network, rows_with_missing_cells

EXACT = {"rtol": 1e-9, "atol": 1e-11}


def case(network, seed, share=0.4):
    """Evidence, and the discrete and the continuous variables that it leaves open."""
    evidence = oracles.random_evidence(network, seed, share=share)
    names = [name for name in network.schema.columns if name not in evidence]
    names = [names[i] for i in np.random.default_rng(seed).permutation(len(names))]
    discrete = [name for name in names if name in network.states]
    return evidence, discrete, [name for name in names if name not in discrete]


@pytest.mark.parametrize("seed", range(40))
def test_queries_equal_enumeration(seed):
    network = random_network(seed, n_discrete=seed % 7, zeros=seed % 2)
    evidence, discrete, columns = case(network, seed)
    inference, truth = HuginPropagation(network), Enumeration(network, evidence)
    log = inference.probability_of_evidence(evidence, log=True)
    np.testing.assert_allclose(log, truth.log_probability, **EXACT)
    for names in filter(None, [discrete[:1], discrete[:2], discrete]):
        factor, expected = inference.query(names, evidence), truth.posterior(names)
        assert factor.variables == names
        np.testing.assert_allclose(factor.values, expected, **EXACT)
        best = inference.map_query(names, evidence)
        assert factor.values[tuple(network.states[n].index(best[n]) for n in names)] == (
            pytest.approx(expected.max())
        )
    for names in filter(None, [columns[:1], columns]):
        mixture = inference.query([*discrete[:1], *names], evidence)
        mean, covariance = truth.moments(names)
        np.testing.assert_allclose(mixture.mean(), mean, **EXACT)
        np.testing.assert_allclose(mixture.covariance(), covariance, **EXACT)
        point = dict(zip(names, mean + 0.5, strict=True))
        density = Enumeration(network, evidence | point).log_probability - truth.log_probability
        np.testing.assert_allclose(mixture.logpdf(mean + 0.5), density, **EXACT)


@pytest.mark.parametrize("seed", range(12))
def test_many_rows_equal_enumeration(seed, monkeypatch):
    monkeypatch.setattr(network_batch, "_CHUNK_CELLS", 400 * seed + 1)
    network = random_network(seed, n_discrete=3, zeros=seed % 2)
    rows = rows_with_missing_cells(network, 6, seed, share=0.1 + seed % 3 / 5)
    truths = [Enumeration(network, row) for row in rows.to_dict("records")]
    expected = np.arange(6) @ [truth.log_probability for truth in truths]
    np.testing.assert_allclose(network.log_likelihood(rows, np.arange(6)), expected, **EXACT)

    whole = network.predict(rows)
    pd.testing.assert_frame_equal(whole.mask(rows.isna()), rows)
    for truth, row in zip(truths, whole.to_dict("records"), strict=True):
        best = truth.worlds.index({name: row[name] for name in network.states})
        assert truth.weights[best] == pytest.approx(truth.weights.max())
        means = truth.moments(truth.columns)[0]
        np.testing.assert_allclose([row[name] for name in truth.columns], means, **EXACT)

    rest = rows.drop(columns=["d1", "x0"])
    truths = [Enumeration(network, row) for row in rest.to_dict("records")]
    shares, guesses = (
        network.predict_probability(rest),
        network.predict(rows, variables=["x0", "d1"]),
    )
    np.testing.assert_allclose(shares["d1"], [t.posterior(["d1"]) for t in truths], **EXACT)
    np.testing.assert_allclose(guesses["x0"], [t.moments(["x0"])[0][0] for t in truths], **EXACT)
    assert list(guesses["d1"]) == list(shares["d1"].idxmax(axis=1))


@pytest.mark.parametrize("name", ["asia", "alarm", "insurance"])
def test_pgmpys_discrete_networks_agree_with_variable_elimination(name):
    network = example(name)
    ours, theirs = HuginPropagation(network), VariableElimination(network)
    evidence, hidden, _ = case(ours.model, 0, share=0.3)
    for variable, factor in ours.query(hidden[:8], evidence, joint=False).items():
        np.testing.assert_allclose(
            factor.values, theirs.query([variable], evidence).values, **EXACT
        )
    hearsay = [ours.query([hidden[3]])]
    expected = theirs.query(hidden[:3], evidence, hearsay)
    order = [expected.variables.index(variable) for variable in hidden[:3]]
    actual = ours.query(hidden[:3], evidence, hearsay).values
    np.testing.assert_allclose(actual, expected.values.transpose(order), **EXACT)


def test_ecoli70_agrees_with_pgmpys_joint_gaussian():
    network = example("ecoli70")
    hybrid = HybridBayesianNetwork.from_network(network)
    assert (set(hybrid), set(hybrid.edges)) == (set(network), set(network.edges))
    rows = hybrid.simulate(20, seed=0)
    np.testing.assert_allclose(hybrid.log_likelihood(rows), network.log_likelihood(rows), **EXACT)
    order = list(nx.topological_sort(network))
    mean, covariance = network.to_joint_gaussian()  # which pgmpy rounds to 8 decimals
    mixture = HuginPropagation(network).query(order)
    np.testing.assert_allclose(mixture.mean(), mean, atol=1e-8)
    np.testing.assert_allclose(mixture.covariance(), covariance, atol=1e-8)
    evidence, _, hidden = case(hybrid, 0)
    expected = Enumeration(hybrid, evidence).moments(hidden)
    mixture = HuginPropagation(network).query(hidden, evidence)
    np.testing.assert_allclose(mixture.mean(), expected[0], **EXACT)
    np.testing.assert_allclose(mixture.covariance(), expected[1], **EXACT)


def test_predictions_mean_what_pgmpys_do():
    network = example("asia")
    hybrid = HybridBayesianNetwork.from_network(network)
    rows = hybrid.simulate(300, seed=0)[["dysp", "xray", "asia"]].drop_duplicates()
    ours, theirs = hybrid.predict(rows), network.predict(rows.astype(object), n_jobs=1)
    assert ours.astype(object).to_dict() == theirs.to_dict()
    ours, theirs = hybrid.predict_probability(rows, flat=True), network.predict_probability(rows)
    np.testing.assert_allclose(ours, theirs[ours.columns], **EXACT)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("make", [random_network, oracles.random_model])
def test_the_junction_tree_is_one_and_its_beliefs_are_posteriors(make, seed):
    model = make(seed)
    network, inference = HybridBayesianNetwork.from_network(model), HuginPropagation(model)
    tree = inference.junction_tree
    assert nx.is_tree(tree)
    for node in network:
        assert nx.is_connected(tree.subgraph(clique for clique in tree if node in clique))
        assert any({node, *network.pred[node]} <= set(clique) for clique in tree)
    assert all(set(u) & set(v) == set(sepset) for u, v, sepset in tree.edges(data="sepset"))

    evidence = oracles.random_evidence(model, seed)
    inference.calibrate(evidence)
    beliefs, truth = inference.get_clique_beliefs(), Enumeration(network, evidence)
    assert set(beliefs) == set(tree)
    for belief in beliefs.values():
        if isinstance(belief, MixtureFactor):
            np.testing.assert_allclose(belief.mean(), truth.moments(belief.variables)[0], **EXACT)
        else:
            np.testing.assert_allclose(belief.values, truth.posterior(belief.variables), **EXACT)
    assert inference.probability_of_evidence(evidence) == pytest.approx(
        np.exp(truth.log_probability)
    )


@pytest.mark.parametrize("seed", range(8))
def test_draws_follow_the_posterior(seed):
    network, n = random_network(seed, n_discrete=4, zeros=seed % 2), 20_000
    evidence, discrete, columns = case(network, seed, share=0.25)
    rows, truth = network.simulate(n, evidence=evidence, seed=0), Enumeration(network, evidence)
    assert all((rows[name] == value).all() for name, value in evidence.items())
    if discrete:
        shares = rows.groupby(discrete, observed=False).size() / n
        np.testing.assert_allclose(shares, truth.posterior(discrete).ravel(), atol=0.015)
    mean, covariance = truth.moments(columns)
    spreads = np.sqrt(covariance.diagonal())
    np.testing.assert_allclose((rows[columns].mean() - mean) / spreads, 0, atol=0.03)
    errors = (rows[columns].cov() - covariance) / np.outer(spreads, spreads)
    np.testing.assert_allclose(errors, 0, atol=0.08)


def confounded():
    """u raises both x and y; x itself adds 2 to y for each unit."""
    network = HybridBayesianNetwork([("u", "x"), ("u", "y"), ("x", "y")])
    network.add_cpds(
        TabularCPD("u", 3, [[0.5], [0.5], [0]]),
        ConditionalGaussianCPD("x", [0, 10, 0], [1, 1, 1], ["u"]),
        ConditionalGaussianCPD(
            "y", [0, 6, 50], [1, 1, 1], ["u"], continuous_evidence=["x"], coefficients=[2, 2, 2]
        ),
    )
    return network


def test_doing_is_not_seeing():
    network = confounded()
    assert HuginPropagation(network).query(["y"], {"x": 10}).mean() == pytest.approx(26)
    assert HuginPropagation(network.do("x")).query(["y"], {"x": 10}).mean() == pytest.approx(23)
    assert network.simulate(5000, do={"x": 10}, seed=0)["y"].mean() == pytest.approx(23, abs=0.2)
    rows = network.simulate(500, do={"x": 10}, evidence={"y": 26}, seed=0)
    assert (rows["u"] == 1).all()
    assert network.simulate(500, do={"u": 2}, seed=0)["y"].mean() == pytest.approx(50, abs=0.4)
    assert network.has_edge("u", "x")
    with pytest.raises(ValueError, match="'x' cannot be in both"):
        network.simulate(do={"x": 1}, evidence={"x": 1})


def test_impossible_evidence_and_rows_are_named():
    network = confounded()
    inference = HuginPropagation(network)
    assert inference.probability_of_evidence({"u": 2}) == 0
    for attempt in (lambda e: inference.query(["y"], e), lambda e: network.simulate(evidence=e)):
        with pytest.raises(ValueError, match="evidence on 'u' is impossible"):
            attempt({"u": 2})
    rows = pd.DataFrame({"u": [0, 2], "x": 0.5, "y": np.nan}, index=["fine", "odd"])
    with pytest.raises(ValueError, match=r"impossible.*: 'odd'\."):
        network.predict(rows)
    assert network.log_likelihood(rows) == -np.inf
    assert np.isfinite(network.log_likelihood(rows, [1, 0]))


@pytest.mark.parametrize("value", [1e3, -1e6, 1e12, 1e100])
def test_a_far_outlier_hides_nothing(value):
    model = oracles.small_model()
    for certain in ({}, {"Y1": "C1"}, {"Y1": "C2"}):
        tree, network = (
            HuginPropagation(each).query(["Y2"], {"a": value} | certain)
            for each in (model, model.to_hybrid_network())
        )
        np.testing.assert_allclose(network.values, tree.values, **EXACT)


def test_units_and_origins_cost_no_digits():
    network = HybridBayesianNetwork([("x", "y")])
    network.add_cpds(
        ConditionalGaussianCPD("x", 1e9, 1),
        ConditionalGaussianCPD("y", -1e3, 1e-12, continuous_evidence=["x"], coefficients=1e-6),
    )
    log = HuginPropagation(network).probability_of_evidence({"y": 1e-6}, log=True)
    assert log == pytest.approx(multivariate_normal.logpdf(1e-6, 0, 2e-12), abs=1e-6)


def coin(name, parents):
    table = np.full((2, 2 ** len(parents)), 0.5)
    return TabularCPD(name, 2, table, parents or None, [2] * len(parents) or None)


def test_a_huge_clique_is_refused_by_name_unless_it_is_observed():
    roots = [f"r{i}" for i in range(30)]
    pairs = {f"{a}{b}": [a, b] for a, b in itertools.combinations(roots, 2)}
    network = HybridBayesianNetwork((root, pair) for pair in pairs for root in pairs[pair])
    network.add_cpds(*(coin(name, pairs.get(name, [])) for name in network))
    with pytest.raises(ValueError, match=r"30 nodes form a clique of about 2\^30.*'r1'"):
        HuginPropagation(network)
    rows = network.simulate(3, seed=0)
    assert network.log_likelihood(rows) == pytest.approx(3 * len(network) * np.log(0.5))


def test_an_observed_covariate_keeps_its_children_apart():
    network = HybridBayesianNetwork([(p, f"x{i}") for i in range(30) for p in ("age", f"d{i}")])
    network.add_cpds(ConditionalGaussianCPD("age", 40, 100))
    slope = {"continuous_evidence": ["age"], "coefficients": [1, 1]}
    for i in range(30):
        gaussian = ConditionalGaussianCPD(f"x{i}", [0, 20], [1, 1], [f"d{i}"], **slope)
        network.add_cpds(coin(f"d{i}", []), gaussian)
    inference, evidence = HuginPropagation(network), {f"x{i}": 50 for i in range(30)}
    assert inference.map_query(["d3"], evidence | {"age": 30}) == {"d3": 1}
    assert inference.query(["x0"]).mean() == pytest.approx(50)
    with pytest.raises(ValueError, match=r"'age'.*are linked.*1,073,741,824 joint states.*'d0'"):
        inference.query(["d3"], evidence)


def test_a_propagator_survives_pickling():
    inference = pickle.loads(pickle.dumps(HuginPropagation(confounded())))
    assert isinstance(inference.query(["u"], {"y": 3}), DiscreteFactor)


def test_dask_frames_and_empty_ones():
    dd = pytest.importorskip("dask.dataframe")
    network = confounded()
    rows = rows_with_missing_cells(network, 20, 0)
    lazy = dd.from_pandas(rows, npartitions=2)
    assert network.log_likelihood(lazy) == pytest.approx(network.log_likelihood(rows))
    pd.testing.assert_frame_equal(network.predict(lazy).compute(), network.predict(rows))
    assert network.predict_probability(rows[:0], variables=["u"]).shape == (0, 3)
    with pytest.raises(ValueError, match="name some in variables="):
        network.predict_probability(rows)
    with pytest.raises(ValueError, match="lacks columns that the model needs: 'y'"):
        network.log_likelihood(rows[["u", "x"]])
