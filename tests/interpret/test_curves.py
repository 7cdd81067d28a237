import numpy as np
import pandas as pd
import pytest
from pgmpy.inference import VariableElimination
from scipy.integrate import quad
from scipy.special import entr
from scipy.stats import entropy, norm

from pgm_facets import ConditionalGaussianCPD, Pouch
from pgm_facets.interpret import facet_table, information_curves
from pgm_facets.interpret.distributions import Distributions
from tests import oracles


def exact_information(model, facet, columns):
    query = VariableElimination(model.to_discrete_bayesian_network()).query
    joint = query([facet, *columns], show_progress=False)
    alone = [joint.marginalize(others, inplace=False).values for others in (columns, [facet])]
    return sum(entr(part).sum() for part in alone) - entr(joint.values).sum()


@pytest.mark.parametrize("seed", range(6))
def test_categorical_curves_are_exact(seed):
    model = oracles.random_model(seed, continuous=0)
    for facet in model.facets:
        curves = information_curves(model, facet)
        columns = list(curves.index)
        pairwise = [exact_information(model, facet, [column]) for column in columns]
        cumulative = [exact_information(model, facet, columns[: i + 1]) for i in range(len(curves))]
        assert sorted(columns) == sorted(model.schema.columns)
        assert curves.exact.all()
        np.testing.assert_allclose(curves.pairwise, sorted(pairwise, reverse=True), atol=1e-9)
        np.testing.assert_allclose(curves.cumulative, cumulative, atol=1e-9)
        np.testing.assert_allclose(curves.coverage, np.divide(cumulative, cumulative[-1]), 1e-6)


@pytest.mark.parametrize("spreads", [(1, 1, 1), (0.01, 1, 10), (3, 0.2, 0.2)])
@pytest.mark.parametrize("facet", ["Y1", "Y2"])
def test_pairwise_information_of_a_continuous_column_is_its_integral(facet, spreads):
    model, means = oracles.small_model(), np.array([0.0, 1.0, 1.5])
    variances, states = np.square(spreads).reshape(3, 1, 1), {"Y2": model.states["Y2"]}
    model.add_cpds(ConditionalGaussianCPD(Pouch("c"), means[:, None], variances, ["Y2"], states))
    pair = oracles.posterior(model, ["Y1", "Y2"], {})
    joint = pair if facet == "Y1" else np.diag(pair.sum(axis=0))

    def uncertainty(x):
        densities = joint @ norm.pdf(x, means, spreads)
        return entr(densities).sum() - entr(densities.sum())

    left, _ = quad(uncertainty, -80, 80, points=[-5, -0.1, 0, 0.1, 1, 1.5, 5], limit=200)
    expected = entropy(joint.sum(axis=1)) - left
    assert information_curves(model, facet).pairwise["c"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_simulated_curves_match_predictions_with_the_other_columns_hidden(seed):
    model = oracles.random_model(seed, n_latents=3, n_leaves=8)
    facet, rows = model.facets[-1], model.simulate(40_000, seed=seed + 100)
    prior = entropy(oracles.posterior(model, [facet], {}))
    curves = information_curves(model, facet, n_samples=40_000)
    for i, found in enumerate(curves.cumulative):
        shown = rows.assign(**dict.fromkeys(curves.index[i + 1 :], np.nan))
        left = entropy(model.predict_probability(shown)[facet], axis=1).mean()
        assert found == pytest.approx(prior - left, abs=0.01)
    assert curves.cumulative.is_monotonic_increasing
    assert curves.coverage.iloc[-1] == pytest.approx(1)


def test_a_column_that_is_useless_alone_can_help_its_pouch():
    model = oracles.model_on({"Y": None, Pouch("a", "b"): "Y"}, {"Y": [0, 1]})
    covariances = [[[1, 0.99], [0.99, 1]]] * 2
    model.add_cpds(ConditionalGaussianCPD(Pouch("a", "b"), [[0, 0], [0, 1]], covariances, ["Y"]))
    curves = information_curves(model, "Y")
    assert list(curves.index) == ["b", "a"]
    assert curves.pairwise["a"] == pytest.approx(0, abs=1e-9)
    assert curves.coverage["b"] < 0.3
    assert curves.coverage["a"] == 1


def test_curves_are_seeded_and_end_at_the_strength(shoppers):
    curves = information_curves(shoppers, "spend")
    pd.testing.assert_frame_equal(curves, information_curves(shoppers, "spend"))
    assert not curves.equals(information_curves(shoppers, "spend", random_state=1))
    assert curves.cumulative.iloc[-1] == pytest.approx(facet_table(shoppers).strength["spend"])
    assert list(curves.exact) == [True, False, False, False, False]


def test_max_columns_keeps_the_coverage_of_the_whole_row(shoppers):
    first = information_curves(shoppers, "taste", max_columns=1)
    pd.testing.assert_frame_equal(first, information_curves(shoppers, "taste").head(1))
    assert first.coverage["drink"] < 0.95


@pytest.mark.parametrize("seed", range(4))
def test_a_short_ranking_is_the_start_of_the_full_one(seed):
    known = Distributions(oracles.random_model(seed, n_latents=8, n_leaves=25))
    for facet in known.sizes:
        assert list(known.ranking(facet, 4).items()) == list(known.ranking(facet).items())[:4]


@pytest.mark.parametrize(
    ("facet", "options", "message"),
    [
        ("income", {}, "'income' is not a facet of the model. Its facets are 'taste', 'spend'"),
        (["spend"], {}, "is not a facet"),
        ("spend", {"max_columns": 0}, "max_columns must be a whole number"),
        ("spend", {"n_samples": 1.5}, "n_samples must be a whole number"),
    ],
)
def test_bad_arguments_are_named(shoppers, facet, options, message):
    with pytest.raises(ValueError, match=message):
        information_curves(shoppers, facet, **options)
