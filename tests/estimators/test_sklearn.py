import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks, estimator_html_repr

from tests.tables import assert_same_model, east, finder

#: scikit-learn checks its own estimators by these too, though `check_estimator` leaves them out.
FURTHER_CHECKS = [
    "check_get_feature_names_out_error",
    "check_transformer_get_feature_names_out",
    "check_transformer_get_feature_names_out_pandas",
    "check_set_output_transform",
    "check_set_output_transform_pandas",
    "check_global_output_transform_pandas",
    "check_set_output_transform_polars",
    pytest.param(
        "check_dataframe_column_names_consistency",
        marks=pytest.mark.xfail(
            reason="Columns are found by name, so reordered and extra ones are no error.",
            strict=True,
        ),
    ),
]


def by_design(estimator):
    one_label = "It wants one label a row, and `predict` gives one for each facet."
    failures = {f"check_estimator_sparse_{kind}": one_label for kind in ("array", "matrix")}
    if getattr(estimator, "weight_type", "count") != "count":
        for kind in ("dense", "sparse"):
            name = f"check_sample_weight_equivalence_on_{kind}_data"
            failures[name] = "Survey weights are not counts."
    return failures


@pytest.mark.filterwarnings("ignore::UserWarning")
@estimator_checks.parametrize_with_checks(
    [east(effort=1), finder(), finder(weight_type="count")], expected_failed_checks=by_design
)
def test_the_estimator_checks_pass(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", FURTHER_CHECKS)
@pytest.mark.parametrize("estimator", [east(effort=1), finder()], ids=["EAST", "FacetFinder"])
def test_further_checks_pass(name, estimator):
    getattr(estimator_checks, name)(type(estimator).__name__, estimator)


def test_predict_numbers_the_clusters_of_the_model(search, table):
    numbers, labels = search.predict(table), search.model_.predict(table)
    assert numbers.shape == (len(table), 2)
    assert numbers.dtype.kind == "i"
    assert [[f"C{n + 1}" for n in row] for row in numbers] == labels.to_numpy().tolist()
    np.testing.assert_array_equal(east().fit_predict(table), numbers)


def test_transform_gives_named_posteriors(search, table):
    rows = table.iloc[::-7]
    features = clone(search).set_output(transform="pandas").fit(table).transform(rows)
    assert list(features) == ["Y1_C1", "Y1_C2", "Y2_C1", "Y2_C2"]
    assert features.index.equals(rows.index)
    np.testing.assert_array_equal(features, search.model_.predict_probability(rows))


def test_the_score_is_the_mean_log_likelihood(search, table):
    by_row, weights = search.score_samples(table), np.arange(len(table)) % 3
    assert by_row.sum() == pytest.approx(search.model_.log_likelihood(table))
    assert search.score(table) == pytest.approx(by_row.mean())
    weighted = np.average(by_row, weights=weights)
    assert search.score(table, sample_weight=weights) == pytest.approx(weighted)


@pytest.mark.parametrize("method", ["predict", "transform", "score", "score_samples"])
def test_an_unfitted_search_says_so(method, table):
    with pytest.raises(NotFittedError):
        getattr(east(), method)(table)


def test_features_in_include_those_set_aside_and_are_forgotten_on_refit(table):
    with pytest.warns(UserWarning, match="constant"):
        search = east(effort=1).fit(table.assign(one=1))
    assert search.n_features_in_ == 7
    assert search.feature_names_in_.tolist() == [*"abpqrs", "one"]
    search.fit(table[["a", "b"]].to_numpy())
    assert search.n_features_in_ == 2
    assert not hasattr(search, "feature_names_in_")


def test_posteriors_feed_a_classifier_in_a_pipeline():
    X, species = load_iris(return_X_y=True, as_frame=True)
    pipeline = make_pipeline(StandardScaler(), east(effort=1), LogisticRegression())
    assert pipeline.fit(X, species == 0).score(X, species == 0) == 1
    assert pipeline[:-1].get_feature_names_out()[0] == "Y1_C1"


def test_a_grid_search_ranks_by_held_out_likelihood(table):
    grid = {"covariance_bound": ["relative", "published"]}
    tuned = GridSearchCV(east(effort=1), grid, cv=KFold(2), error_score="raise").fit(table)
    by_hand = [
        east(effort=1, **tuned.best_params_).fit(table.iloc[train]).score(table.iloc[test])
        for train, test in KFold(2).split(table)
    ]
    assert tuned.best_score_ == pytest.approx(np.mean(by_hand))
    assert tuned.predict(table).shape == (len(table), 2)


def test_a_clone_has_its_own_start_model(search, table):
    original = east(start_model=search.model_)
    twin = clone(original)
    assert twin.start_model is not search.model_
    assert_same_model(twin.start_model, search.model_)
    assert_same_model(twin.fit(table).model_, original.fit(table).model_)
    assert "start_model" in repr(twin)
    assert "EAST" in estimator_html_repr(twin)


def test_a_fitted_search_pickles(search, table):
    restored = pickle.loads(pickle.dumps(search))
    np.testing.assert_array_equal(restored.transform(table), search.transform(table))
    pd.testing.assert_frame_equal(restored.history_, search.history_)


@pytest.mark.parametrize("kind", ["array", "numpy_nullable", "pyarrow", "polars"])
def test_every_kind_of_table_gives_the_same_posteriors(kind, table):
    table = table.assign(r=(table["r"] == "yes").astype(int), s=table["s"] == "yes")
    table = table.mask(np.random.default_rng(0).random(table.shape) < 0.05)
    if kind == "array":
        other = table.to_numpy()
    elif kind == "polars":
        other = pytest.importorskip("polars").from_pandas(table.convert_dtypes())
    else:
        other = table.convert_dtypes(dtype_backend=kind)
    expected = east(effort=1).fit_transform(table)
    np.testing.assert_allclose(east(effort=1).fit_transform(other), expected, atol=1e-9)
