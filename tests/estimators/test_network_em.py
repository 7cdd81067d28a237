import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork
from sklearn.datasets import load_iris
from sklearn.decomposition import FactorAnalysis

from pgm_facets import (
    ConditionalGaussianCPD,
    DataWarning,
    HybridBayesianNetwork,
    LatentTreeEM,
    NetworkEM,
    Pouch,
)
from pgm_facets.estimators import network_em
from tests.network_oracles import Enumeration, example, random_network, rows_with_missing_cells

EDGES = [("sex", "type"), ("type", "q"), ("sex", "q"), ("type", "x"), ("type", "y"), ("x", "y")]


def planted():
    states = {"sex": ["f", "m"], "type": ["low", "mid", "high"], "q": ["no", "yes"]}
    yes = np.array([0.1, 0.3, 0.5, 0.6, 0.9, 0.7])
    network = HybridBayesianNetwork(EDGES, latents=["type"])
    network.add_cpds(
        TabularCPD("sex", 2, [[0.4], [0.6]], state_names=states),
        TabularCPD("type", 3, [[0.5, 0.2], [0.3, 0.3], [0.2, 0.5]], ["sex"], [2], states),
        TabularCPD("q", 2, [1 - yes, yes], ["type", "sex"], [3, 2], states),
        ConditionalGaussianCPD("x", [-4, 0, 4], [1, 0.5, 1], ["type"], states),
        ConditionalGaussianCPD(
            "y", [1, 4, 0], [1, 1, 0.5], ["type"], states,
            continuous_evidence=["x"], coefficients=[1, -1, 0.5],
        ),
    )  # fmt: skip
    return network


def assert_close(fitted, truth, tolerance):
    for ours, theirs in zip(fitted.cpds, truth.cpds, strict=True):
        if isinstance(ours, TabularCPD):
            ours = ours.copy()
            assert ours.state_names[ours.variable] == theirs.state_names[ours.variable]
            order = [ours.variables.index(name) for name in theirs.variables]
            np.testing.assert_allclose(ours.values.transpose(order), theirs.values, atol=tolerance)
        else:
            for field in ("means", "coefficients", "covariances"):
                expected = getattr(theirs, field)
                np.testing.assert_allclose(getattr(ours, field), expected, atol=5 * tolerance)


@pytest.mark.parametrize("seed", range(10))
def test_the_objective_never_falls_and_is_the_likelihood(seed):
    network = random_network(seed, n_discrete=3)
    network.latents = {"d0", network._node_of("x0")} if seed % 2 else set()
    rows, weights = rows_with_missing_cells(network, 80, seed), np.arange(80) % 3
    em = NetworkEM(n_starts=2, max_iter=12, tol=0, smoothing=seed % 3 / 2, random_state=seed)
    network.fit(rows, em, weights).check_model()
    assert np.diff(em.history_).min() > -1e-7
    assert em.log_likelihood_ == pytest.approx(network.log_likelihood(rows, weights), rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_one_iteration_equals_that_by_enumeration(seed):
    network = random_network(seed, n_discrete=3, n_continuous=3)
    rows = rows_with_missing_cells(network, 40, seed)
    truths = [Enumeration(network, row) for row in rows.to_dict("records")]
    for cpd in NetworkEM(warm_start=True, max_iter=1).fit(network, rows).parameters_:
        if isinstance(cpd, TabularCPD):
            counts = sum(truth.posterior(cpd.variables) for truth in truths)
            np.testing.assert_allclose(cpd.values * counts.sum(axis=0), counts, atol=1e-9)
            continue
        at = [truths[0].columns.index(c) for c in (*cpd.continuous_evidence, *cpd.variable)]
        moments, q = np.zeros((len(at) + 1,) * 2), len(cpd.continuous_evidence) + 1
        for t in truths:  # in the first joint state of the parents
            for world, weight, mean, covariance in zip(
                t.worlds, t.weights, t.means, t.covariances, strict=True
            ):
                if all(world[name] == "a" for name in cpd.evidence):
                    z = np.append(1, mean[at])
                    moments += weight * (np.outer(z, z) + np.pad(covariance[at][:, at], (1, 0)))
        beta = np.linalg.solve(moments[:q, :q], moments[:q, q:]).T
        residual = (moments[q:, q:] - beta @ moments[:q, q:]) / moments[0, 0]
        np.testing.assert_allclose(np.c_[cpd.means[0], cpd.coefficients[0]], beta, atol=1e-7)
        np.testing.assert_allclose(cpd.covariances[0], residual, atol=1e-7)


def test_complete_rows_give_pgmpys_tables_and_least_squares():
    rows = HybridBayesianNetwork.from_network(example("asia")).simulate(500, seed=0)
    theirs = DiscreteBayesianNetwork(example("asia").edges).fit(rows)
    for cpd in HybridBayesianNetwork(example("asia").edges).fit(rows).cpds:
        assert cpd.to_factor() == theirs.get_cpds(cpd.variable).to_factor()

    rows = planted().simulate(300, seed=0).assign(x=lambda rows: rows["x"] * 1e4 + 1e9)
    cpd = HybridBayesianNetwork([("x", "y"), ("sex", "y")]).fit(rows).get_cpds("y")
    ols = smf.ols("y ~ I(x - 1e9)", rows[rows["sex"] == "m"]).fit()
    assert cpd.coefficients[1].item() == pytest.approx(ols.params.iloc[1], rel=1e-9)
    assert cpd.covariances[1].item() == pytest.approx(ols.ssr / ols.nobs, rel=1e-9)


@pytest.mark.parametrize("seed", range(2))
def test_planted_parameters_are_recovered_from_a_few_labels(seed):
    truth = planted()
    rows = truth.simulate(3000, include_latents=True, seed=seed)
    rows = rows.mask(np.random.default_rng(seed).random(rows.shape) < [0.1, 0.1, 0.1, 0.1, 0.97])
    network = HybridBayesianNetwork(EDGES, latents=["type"])
    assert_close(network.fit(rows, NetworkEM(tol=0.05, random_state=seed)), truth, 0.09)


@pytest.mark.parametrize("seed", range(4))
def test_a_random_start_that_wins_takes_the_old_names(seed):
    truth, network = planted(), planted()
    network.add_cpds(  # a zero that EM cannot leave
        TabularCPD("q", 2, [[1] * 6, [0] * 6], ["type", "sex"], [3, 2], truth.states)
    )
    network.fit(truth.simulate(600, seed=seed), NetworkEM(tol=0.1, random_state=seed))
    np.testing.assert_allclose(network.get_cpds("x").means.ravel(), [-4, 0, 4], atol=0.4)


def test_fixed_cpds_stay_and_new_nodes_learn():
    truth, network = planted(), planted()
    rows = truth.simulate(2000, include_latents=True, seed=0)
    rows["spend"] = rows["type"].cat.codes * 10 + np.random.default_rng(0).normal(size=2000)
    network.add_edge("type", "spend")
    network.fit(rows.drop(columns="type"), NetworkEM(fixed=list(truth), n_starts=2, random_state=0))
    assert all(network.get_cpds(node) == truth.get_cpds(node) for node in truth)
    np.testing.assert_allclose(network.get_cpds("spend").means.ravel(), [0, 10, 20], atol=0.2)
    assert network.get_cpds("spend").state_names == {"type": ["low", "mid", "high"]}


def test_weights_count_as_repeated_rows():
    rows, weights = rows_with_missing_cells(planted(), 200, 0), np.arange(200) % 4
    em = NetworkEM(warm_start=True, max_iter=3)
    repeated = planted().fit(rows.loc[rows.index.repeat(weights)], em)
    assert_close(planted().fit(rows, em, weights), repeated, 1e-10)


def test_a_continuous_latent_is_factor_analysis():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(300, 1)) * [1, -2, 1.5, 1] + rng.normal(size=(300, 4))
    rows = pd.DataFrame(values, columns=list("abcd"))
    network = HybridBayesianNetwork([(Pouch("f"), column) for column in rows], latents=["f"])
    network.fit(rows, NetworkEM(n_starts=1, random_state=0))
    theirs = FactorAnalysis(1, tol=1e-6).fit(values).score_samples(values).sum()
    assert network.log_likelihood(rows) == pytest.approx(theirs, abs=0.05)


def test_no_cluster_shrinks_onto_a_repeated_value():
    rows = load_iris(as_frame=True).data.round()
    network = HybridBayesianNetwork([("Y", Pouch(rows.columns))], latents=["Y"])
    network.fit(rows, NetworkEM({"Y": 4}, n_starts=2, max_iter=20, random_state=0))
    assert np.linalg.eigvalsh(network.get_cpds(rows.columns[0]).covariances).min() > 0.05


def test_states_with_one_row_or_none_stay_valid():
    kind = pd.Categorical(["a"] * 20 + ["b"], ["a", "b", "c"])
    rows = pd.DataFrame({"kind": kind, "x": np.arange(21) / 3, "y": np.arange(21) % 7 / 3})
    network = HybridBayesianNetwork([("kind", "y"), ("x", "y")]).fit(rows)
    assert network.check_model()
    assert network.get_cpds("y").coefficients[1:].tolist() == [[[0]], [[0]]]


@pytest.mark.parametrize(
    ("edit", "options", "message"),
    [
        (None, {"fixed": ["w"]}, "'w' is not in the model"),
        (None, {"latent_card": {"q": 2}}, "no discrete latent"),
        (None, {"latent_card": {"type": 2}, "fixed": ["x"]}, "'x' cannot be fixed"),
        (None, {"smoothing": -1}, "smoothing must be a number"),
        (("sex", "x"), {"fixed": ["x"]}, r"'x' cannot be fixed.*parents \['type', 'sex'\]"),
        (("type", "word"), {"fixed": ["word"]}, "'word' cannot be fixed. It has no CPD"),
        (("x", "word"), {}, "'word' is discrete.*continuous parent 'x'"),
        (("type", "absent"), {}, "lacks columns that the model needs: 'absent'"),
        (("type", "empty"), {}, "'empty' is empty"),
    ],
)
def test_a_failed_fit_names_the_cause_and_changes_nothing(edit, options, message):
    network = planted()
    rows = network.simulate(20, seed=0).assign(word=["u", "v"] * 10, empty=np.nan)
    network.add_edges_from([edit] if edit else [])
    with pytest.raises(ValueError, match=message):
        network.fit(rows, NetworkEM(**options))
    assert network.cpds == planted().cpds


def test_rows_that_a_fixed_cpd_rules_out_are_named():
    network = planted()
    rows = network.simulate(4, seed=0).assign(sex=["f", "f", "m", "f"])
    network.add_cpds(TabularCPD("sex", 2, [[1], [0]], state_names=network.states))
    with pytest.raises(ValueError, match=r"probability 0: 2\. .* CPDs that are fixed"):
        network.fit(rows, NetworkEM(fixed=["sex"]))


def test_a_cpd_too_large_for_memory_is_refused():
    rows = pd.DataFrame(np.arange(82).reshape(2, 41) // 41).add_prefix("v")
    with pytest.raises(ValueError, match=r"CPD of 'v40' is too large.*'v0'"):
        HybridBayesianNetwork((name, "v40") for name in rows.columns[:40]).fit(rows)


@pytest.mark.parametrize("seed", range(6))
def test_a_trees_states_keep_their_meaning_in_a_plain_fit(shoppers, seed):
    rows = shoppers.simulate(400, seed=seed)
    rows["income"] += 100 * seed  # even where the clusters have moved a little
    if seed % 2:
        shoppers.remove_cpds("age")
    shoppers.fit(rows, LatentTreeEM(n_starts=8, random_state=seed))
    assert (np.diff(shoppers.get_cpds("income").means[:, 0]) > 500).all()
    assert shoppers.get_cpds("drink").get_value(drink="tea", taste="tea") > 0.5


def test_a_tree_says_that_it_ignores_a_latents_column(shoppers):
    rows = shoppers.simulate(50, include_latents=True, seed=0).drop(columns="taste")
    for use in (shoppers.log_likelihood, shoppers.copy().fit):
        with pytest.warns(DataWarning, match="'spend' are ignored.*to_hybrid_network"):
            use(rows)
    network = shoppers.to_hybrid_network()
    assert network.log_likelihood(rows) < network.log_likelihood(rows.drop(columns="spend"))


@pytest.mark.filterwarnings("error")
def test_a_node_without_a_cpd_takes_its_kind_from_the_table():
    x = np.arange(40)
    columns = {"bins": pd.cut(x, [-1, 9, 99]), "codes": x % 3, "count": x % 17, "text": x / 8}
    rows = pd.DataFrame(columns).astype({"text": str}).assign(forced=x % 4)
    children = ["codes", "count", "text", Pouch("forced")]
    network = HybridBayesianNetwork(("bins", child) for child in children).fit(rows)
    assert network.states == {"bins": ["(-1, 9]", "(9, 99]"], "codes": [0, 1, 2]}
    assert network.get_cpds("bins").values.tolist() == [0.25, 0.75]


def test_a_long_fit_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(network_em, "_QUIET_SECONDS", 0)
    for show in (False, True):
        NetworkEM(warm_start=True, max_iter=2, show_progress=show).fit(
            planted(), planted().simulate(50, seed=0)
        )
        assert ("EM" in capsys.readouterr().err) == show
