"""What is read from a model, when its columns follow several facets."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from pgm_facets import LatentTreeEM, interpret
from pgm_facets.data.table import encode_table
from pgm_facets.interpret.bootstrap import _Partitions
from tests import oracles

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def drawn(crabs):
    """Rows with a tenth of their cells missing, and a column `speed` that goes with `sex`."""
    rows, columns = crabs.simulate(800, include_latents=True, seed=0), list(crabs.schema.columns)
    rng = np.random.default_rng(0)
    cells = rows[columns].mask(rng.random(rows[columns].shape) < 0.1)
    return cells.assign(speed=2.0 * (rows["sex"] == "C2") + rng.normal(size=len(rows)))


@pytest.fixture
def fitted(crabs, drawn):
    return crabs.copy().fit(drawn, LatentTreeEM(warm_start=True))


@pytest.mark.parametrize(("facet", "detour"), [("species", 1), ("species", 3), ("size", 2)])
def test_a_member_refitted_and_put_back_is_what_it_was(fitted, drawn, facet, detour):
    changed = interpret.refit_facet(fitted, drawn, facet, detour)
    assert changed.check_model()
    assert changed.get_cardinality(facet) == detour
    assert set(changed._verdicts) == set(fitted.facets) - {facet}
    back = interpret.refit_facet(changed, drawn, facet, fitted.get_cardinality(facet))
    assert back.n_parameters == fitted.n_parameters
    assert back.log_likelihood(drawn) == pytest.approx(fitted.log_likelihood(drawn), abs=1)
    complete = drawn.dropna()
    assert (
        adjusted_rand_score(back.predict(complete)[facet], fitted.predict(complete)[facet]) > 0.95
    )


def test_bic_chooses_a_members_true_number_of_clusters(fitted, drawn):
    table = interpret.fit_table(fitted, drawn, "species")
    assert list(table.index) == [1, 2, 3, 4]
    assert table["bic"].idxmin() == 2
    assert set(np.diff(table["n_parameters"])) == {3 + 4}  # a share at each size, and four effects


def test_profile_errors_match_the_spread_over_repeated_samples(crabs, fitted, drawn):
    columns = ["rear", "scarred"]
    errors = interpret.profiles(fitted, "sex", columns=columns, data=drawn)["std_error"]
    values, em = [], LatentTreeEM(warm_start=True)
    for seed in range(60):
        model = crabs.copy().fit(oracles.rows_with_missing_cells(crabs, 800, seed, share=0.1), em)
        values.append(interpret.profiles(model, "sex", columns=columns)["value"])
    np.testing.assert_allclose(errors, np.std(values, axis=0), rtol=0.3)


def test_outcomes_and_predictors_recover_what_goes_with_a_member(fitted, drawn):
    outcomes = interpret.outcomes(fitted, drawn, "sex", ["speed"])
    assert (np.abs(outcomes["estimate"] - [0, 2]) < 2.5 * outcomes["std_error"]).all()
    assert outcomes["std_error"].between(0.04, 0.1).all()
    slope = interpret.predictors(fitted, drawn, "sex", ["speed"]).iloc[-1]
    assert slope["low"] < 2 < slope["high"]  # the log-odds of two unit normals 2 apart
    assert slope["std_error"] < 0.5


def test_no_dependence_is_left_and_a_wrong_cell_is_blamed(fitted, drawn):
    assert interpret.residuals(fitted, drawn)["residual"].max() < 0.15
    row = drawn.dropna().index[0]
    drawn.loc[row, "rear"] += 9
    worst = interpret.unusual_rows(fitted, drawn).iloc[0]
    assert (worst.name, worst["column"]) == (row, "rear")


def test_multiple_imputations_scatter_about_the_mean_of_a_shared_cell(fitted, drawn):
    draws = np.array([filled["front"] for filled in interpret.imputations(fitted, drawn, 20)])
    differences = (draws.mean(axis=0) - fitted.impute(drawn)["front"])[drawn["front"].isna()]
    assert np.sqrt(np.mean(differences**2)) < 0.5  # the column's own spread is 3


def test_stability_counts_a_shared_column_for_each_of_its_facets(fitted, drawn):
    table = encode_table(drawn, fitted.schema)
    original = _Partitions(fitted, table)
    np.testing.assert_allclose(original.echoes(original), [(1, 1, 3), (1, 1, 2), (1, 1, 2)])
    _, species, _ = original.echoes(_Partitions(fitted.move("rear", "sex"), table))
    assert 0 < species.together < 1
