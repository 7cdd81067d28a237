"""Bad tables, end to end: an error that names the column, or a sound model and a warning."""

import numpy as np
import pandas as pd
import pytest

from pgm_facets import DataWarning, LatentTreeEM, LatentTreeModel, Pouch
from tests.tables import assert_sound, east, two_facets

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
both_bounds = pytest.mark.parametrize("bound", ["relative", "published"])


def fit_by_em(table, pouch=("a", "b"), bare="p", sample_weight=None, **options):
    model = LatentTreeModel([("Z", Pouch(pouch)), *(("Z", name) for name in bare)])
    model.fit(table, LatentTreeEM(n_starts=4, random_state=0, **options), sample_weight)
    assert np.isfinite(model.log_likelihood(table))
    return model


def fit_by_search(table, sample_weight=None):
    return east(effort=1).fit(table, sample_weight=sample_weight)


both_estimators = pytest.mark.parametrize("fit", [fit_by_search, fit_by_em])


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        (3.5, "constant"),
        ("same", "constant"),
        (np.nan, "every cell is missing"),
        (np.arange(300), "looks like an ID"),
        (pd.date_range("2020-01-01", periods=300), "dates"),
        ([f"remark number {n}" for n in range(300)], "free text"),
    ],
)
def test_a_useless_column_is_set_aside_and_changes_nothing(cells, reason, table, search):
    table = table.assign(extra=cells)
    with pytest.warns(DataWarning, match=f"'extra' is set aside: .*{reason}"):
        wider = east().fit(table)
    np.testing.assert_array_equal(wider.transform(table), search.transform(table))
    assert "extra" in wider.model_.summary()


@pytest.mark.parametrize(
    "cells", [3.5, 0.0, 0.1, 1e9 + 0.1, np.nan, "text", pd.date_range("2020-01-01", periods=300)]
)
def test_em_refuses_a_pouch_with_a_useless_column(cells, table):
    with pytest.raises(ValueError, match="'b'"):
        fit_by_em(table.assign(b=cells))


@pytest.mark.parametrize("cells", ["same", np.nan, np.linspace(0, 1, 300)])
def test_em_refuses_a_bare_leaf_that_has_no_categories(cells, table):
    with pytest.raises(ValueError, match="'p'"):
        fit_by_em(table.assign(p=cells))


@both_bounds
@pytest.mark.parametrize("formula", ["a", "3 - 2 * a", "a + b"])
def test_redundant_columns_are_kept_with_a_warning(formula, bound, table):
    table = table.assign(c=table.eval(formula))
    with pytest.warns(DataWarning, match="Redundant columns are kept: 'c'"):
        assert_sound(east(covariance_bound=bound).fit(table), table)
    model = fit_by_em(table, ("a", "b", "c"), covariance_bound=bound)
    assert model.predict(table)["Z"].nunique() == 2


@both_estimators
def test_repeated_names_are_refused(fit, table):
    with pytest.raises(ValueError, match="repeated: 'a'"):
        fit(pd.concat([table, table[["a"]]], axis=1))


def test_latents_make_way_for_columns_of_their_name(table, search):
    table = table.rename(columns={"a": "Y1", "p": "Y_2"})
    renamed = east().fit(table)
    assert renamed.model_.facets == ("Y__1", "Y__2")
    np.testing.assert_array_equal(renamed.transform(table), search.transform(two_facets()))


def test_a_column_named_as_a_latent_is_no_evidence(table, search):
    model, labelled = search.model_, table.assign(Y1="C2", Z="C1")
    pd.testing.assert_frame_equal(model.predict(labelled), model.predict(table))
    assert fit_by_em(labelled).predict(table)["Z"].nunique() == 2


@pytest.mark.parametrize("value", [np.inf, -np.inf, 1e200])
def test_infinities_are_refused_everywhere(value, table, search):
    table = table.assign(b=table["b"].mask(table.index == 7, value))
    for function in (fit_by_search, fit_by_em, search.predict, search.model_.predict):
        with pytest.raises(ValueError, match="'b'"):
            function(table)


@both_estimators
@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.r_[-1, np.ones(299)], "negative at position 0"),
        (np.r_[np.nan, np.ones(299)], "missing or infinite"),
        (np.zeros(300), "Every sample_weight is zero"),
        (np.ones(299), "one weight for each of 300 rows"),
        (np.full(300, 1 / 300), "Weights count as rows"),
    ],
)
def test_bad_weights_are_refused(fit, weights, message, table):
    with pytest.raises(ValueError, match=message):
        fit(table, sample_weight=weights)


@both_estimators
@pytest.mark.parametrize("n_rows", [0, 1])
def test_too_few_rows_are_refused(fit, n_rows, table):
    with pytest.raises(ValueError, match=r"empty|at least 2"):
        fit(table.head(n_rows))


@pytest.mark.filterwarnings("ignore:The table shows no cluster structure")
@pytest.mark.parametrize(
    ("columns", "n_clusters"), [("a", 2), ("ab", 2), ("ap", 2), ("p", 1), ("pq", 2)]
)
def test_one_or_two_columns(columns, n_clusters, table):
    search = east().fit(table[list(columns)])
    assert_sound(search, table)
    assert search.model_.get_cardinality("Y1") == n_clusters


@both_bounds
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_fewer_rows_than_columns(bound):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(6, 15))).add_prefix("c")
    assert_sound(east(effort=1, covariance_bound=bound).fit(table), table)
    assert fit_by_em(table, table.columns, "", covariance_bound=bound).check_model()


@pytest.mark.parametrize("change", [lambda x: x.astype("float32"), lambda x: x + 1e9])
def test_low_precision_and_a_far_origin_leave_the_clusters(change, table, search):
    changed = table.assign(a=change(table["a"]), b=change(table["b"]))
    other = east().fit(changed)
    assert_sound(other, changed)
    np.testing.assert_allclose(other.transform(changed), search.transform(table), atol=1e-3)
    expected = fit_by_em(table).log_likelihood(table)
    assert fit_by_em(changed).log_likelihood(changed) == pytest.approx(expected, abs=0.01)


def test_a_new_category_counts_as_missing(table, search):
    with pytest.warns(DataWarning, match="'maybe' in column 'p'"):
        posteriors = search.transform(table.assign(p="maybe"))
    np.testing.assert_array_equal(posteriors, search.transform(table.assign(p=None)))


def test_columns_are_found_by_name(table, search):
    shuffled = table.assign(extra=1.5).iloc[:, ::-1]
    np.testing.assert_array_equal(search.predict(shuffled), search.predict(table))
    with pytest.raises(ValueError, match="lacks columns that the model needs: 'q'"):
        search.predict(table.drop(columns="q"))


def test_an_empty_row_gets_the_sizes_of_the_clusters(table):
    table = table.reindex(range(len(table) + 1))
    search = east().fit(table)
    assert_sound(search, table)
    posteriors = search.transform(table)
    np.testing.assert_allclose(posteriors[-1], posteriors.mean(axis=0), atol=1e-3)
    assert search.score_samples(table)[-1] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("n_numbers", "n_answers"), [(5, 0), (0, 6), (3, 3)])
def test_noise_has_no_cluster_structure(n_numbers, n_answers, seed):
    rng = np.random.default_rng(seed)
    noise = np.hstack([rng.normal(size=(400, n_numbers)), rng.integers(3, size=(400, n_answers))])
    with pytest.warns(UserWarning, match="no cluster structure"):
        search = east().fit(noise)
    assert "no cluster structure" in search.model_.summary().lower()
    np.testing.assert_array_equal(search.predict(noise), np.zeros((400, 1)))
