import numpy as np
import pytest
from pgmpy.factors.discrete import TabularCPD

from pgm_facets import ConditionalGaussianCPD, LatentTreeModel, Pouch
from pgm_facets.inference.batch import Propagator
from tests import oracles


def encoded(model, rows):
    states = model.states
    return {
        name: np.array(
            [
                (states[name].index(row[name]) if name in states else row[name])
                if name in row
                else np.nan
                for row in rows
            ],
            float,
        )
        for name in set().union(*rows)
    }


def assert_matches_enumeration(model, rows):
    beliefs = Propagator(model).run(encoded(model, rows), len(rows))
    expected = [oracles.log_evidence(model, row) for row in rows]
    np.testing.assert_allclose(beliefs.log_likelihood, expected, rtol=1e-9, atol=1e-9)
    for latent in model.facets:
        expected = [oracles.posterior(model, [latent], row) for row in rows]
        np.testing.assert_allclose(beliefs.posteriors[latent], expected, atol=1e-9)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("share", [0.6, 1.0])
def test_batches_match_enumeration(seed, share):
    model = oracles.random_model(seed, n_latents=1 + seed % 3)
    rows = [oracles.random_evidence(model, i, share=share, latents=share < 1) for i in range(5)]
    assert_matches_enumeration(model, rows)


def test_more_states_than_lanes_with_gaps_in_a_wide_pouch():
    pouch = Pouch([f"x{i}" for i in range(7)])
    model = oracles.model_on({"Y": None, pouch: "Y"}, {"Y": list(range(11))})
    rows = [oracles.random_evidence(model, i, share=0.7, latents=False) for i in range(8)]
    assert_matches_enumeration(model, rows * 2)


def copying_model(difference):
    """Z is a copy of Y, and each has a column with means 0 and `difference`."""
    model = LatentTreeModel([("Y", "Z"), ("Y", Pouch("y")), ("Z", Pouch("z"))])
    model.add_cpds(
        TabularCPD("Y", 2, [[0.3], [0.7]]),
        TabularCPD("Z", 2, np.eye(2), ["Y"], [2]),
        ConditionalGaussianCPD("y", [0, difference], [1, 1], ["Y"]),
        ConditionalGaussianCPD("z", [0, difference], [1, 1], ["Z"]),
    )
    return model


def test_a_table_with_zeros_carries_evidence_that_is_far_below_its_peak():
    assert_matches_enumeration(copying_model(100), [{"y": 0.01, "z": 100.0}, {"Y": 0, "z": 100.0}])


def test_states_a_billion_deviations_apart_lose_no_digits():
    assert_matches_enumeration(copying_model(1e9), [{"y": 0.5, "z": -1.0}, {"y": 1e9 + 1}])


def test_an_impossible_row_has_no_likelihood_and_leaves_its_neighbours_alone():
    model = copying_model(1)
    beliefs = Propagator(model).run(encoded(model, [{"Y": 0, "Z": 1}, {"Y": 0, "Z": 0}]), 2)
    np.testing.assert_allclose(beliefs.log_likelihood, [-np.inf, np.log(0.3)])


def test_results_do_not_depend_on_blocks_or_chunks():
    model = oracles.random_model(3, n_leaves=8)
    cells = encoded(model, [oracles.random_evidence(model, i, share=0.8) for i in range(7)])
    few = Propagator(model).run(cells, 7)
    many = Propagator(model).run({name: np.tile(cells[name], 20_000) for name in cells}, 140_000)
    np.testing.assert_allclose(many.log_likelihood, np.tile(few.log_likelihood, 20_000))


@pytest.mark.parametrize("seed", range(4))
def test_clique_beliefs_match_enumeration(seed):
    model = oracles.random_model(seed, n_latents=3)
    row = oracles.random_evidence(model, seed)
    evidence = {name: values[0] for name, values in encoded(model, [row]).items()}
    for latent, belief in Propagator(model).clique_beliefs(evidence).items():
        expected = oracles.posterior(model, [*model.pred[latent], latent], row)
        np.testing.assert_allclose(belief, expected.reshape(belief.shape), atol=1e-10)
