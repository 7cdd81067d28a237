import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.metrics import adjusted_rand_score, homogeneity_score
from sklearn.utils.estimator_checks import parametrize_with_checks

import pgm_facets
from pgm_facets import DataWarning, mixtures

METHODS = [getattr(pgm_facets, name) for name in mixtures.__all__]
each_method = pytest.mark.parametrize("method", METHODS)


def two_groups(n_rows=120):
    rng = np.random.default_rng(0)
    groups = (np.arange(n_rows) < 0.4 * n_rows).astype(int)
    cells = rng.normal(size=(n_rows, 3)) + np.outer(groups, [8, 8, 0])
    return pd.DataFrame(cells, np.arange(n_rows)[::-1], ["height", "mass", "noise"]), groups


def first(labels):
    return np.asarray(labels).reshape(len(labels), -1)[:, 0]


@pytest.mark.filterwarnings("ignore::pgm_facets.DataWarning")
@parametrize_with_checks([method(n_init=1, random_state=0) for method in METHODS])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@each_method
def test_clear_groups_are_found_largest_first_and_described_by_name(method):
    data, groups = two_groups()
    model = method(random_state=0).fit(data)
    assert first(model.labels_).tolist() == groups.tolist()
    assert first(model.predict(data[["noise", "mass", "height"]])).tolist() == groups.tolist()
    assert np.asarray(model.predict_proba(data)).sum(axis=1) == pytest.approx(1)
    assert model.feature_names_in_.tolist() == list(data)
    mean = data["height"][groups == 1].mean()
    assert "cluster 1 (40%): " in model.summary()
    assert f"high height ({mean:.1f})" in model.summary()
    assert pickle.loads(pickle.dumps(model)).summary() == model.summary()


@each_method
def test_one_gaussian_has_no_clusters(method):
    data = np.random.default_rng(1).normal(size=(300, 4))
    model = method(random_state=0).fit(data)
    assert not first(model.predict(data)).any()
    assert "No cluster structure" in model.summary()


@each_method
def test_weights_are_repeats_and_order_is_nothing(method):
    data, _ = two_groups()
    weights = np.random.default_rng(0).integers(3, size=len(data))
    weighted = method(random_state=0).fit(data, sample_weight=weights)
    repeated = method(random_state=0).fit(data.loc[data.index.repeat(weights)][::-1])
    assert np.array_equal(weighted.predict_proba(data), repeated.predict_proba(data))


@each_method
def test_extreme_units_and_rows(method):
    data, groups = two_groups()
    data = data * [1e-30, 1e30, 1] + [0, 0, 1e9]
    model = method(random_state=0).fit(data)
    assert adjusted_rand_score(groups, first(model.labels_)) == 1
    assert np.isfinite(np.asarray(model.predict_proba(data.head(2) * 1e60))).all()


@each_method
def test_copies_and_constants_are_reported_and_mix_no_groups(method):
    data, groups = two_groups()
    data = data.assign(twice=2 * data["mass"], one=1.0)
    with pytest.warns(DataWarning):
        model = method(random_state=0).fit(data)
    # Methods that cannot model the copy spend more clusters on it.
    assert homogeneity_score(groups, first(model.labels_)) == pytest.approx(1)
    assert "one: set aside: constant" in model.summary()
    assert np.array_equal(model.predict(data.to_numpy()), model.labels_)


@each_method
def test_more_columns_than_rows(method):
    groups = np.arange(24) % 2
    data = np.random.default_rng(0).normal(size=(24, 30)) + 6 * groups[:, None]
    probabilities = np.asarray(method(random_state=0).fit(data).predict_proba(data))
    assert len(probabilities) == 24
    assert np.isfinite(probabilities).all()


@each_method
def test_what_only_east_can_model_is_refused(method):
    data, groups = two_groups()
    gappy = data.assign(mass=data["mass"].mask(data.index < 3))
    with pytest.raises(ValueError, match=r"categories: 'kind'.*EAST"):
        method().fit(data.assign(kind=np.array(["a", "b"])[groups]))
    with pytest.raises(ValueError, match=r"3 have missing cells.*'mass'.*EAST"):
        method().fit(gappy)
    with pytest.raises(ValueError, match=r"missing cells.*EAST"):
        method(random_state=0).fit(data).predict(gappy)
    with pytest.warns(DataWarning, match=r"'stars' as continuous.*EAST"):
        method(random_state=0).fit(data.assign(stars=np.arange(len(data)) % 5))


@each_method
def test_bad_arguments_are_named(method):
    data, _ = two_groups()
    for name in method().get_params():
        with pytest.raises(ValueError, match=name):
            clone(method()).set_params(**{name: -1}).fit(data)
    with pytest.raises(ValueError, match="sample_weight sums to 1"):
        method().fit(data, sample_weight=np.full(len(data), 1 / len(data)))
    with pytest.raises(NotFittedError):
        method().summary()


@pytest.mark.parametrize("method", [mixtures.IndependentClusterings, mixtures.GroupedMixtures])
def test_several_clusterings_come_as_frames_with_the_callers_index(method):
    data, _ = two_groups()
    data["noise"] += 9 * (np.arange(len(data)) % 3)
    model = method(random_state=0).fit(data)
    labels, probabilities = model.predict(data), model.predict_proba(data)
    assert list(labels) == ["Y1", "Y2"]
    assert labels.index.equals(data.index)
    assert probabilities.index.equals(data.index)
    assert probabilities.columns.names == ["clustering", "cluster"]
    assert probabilities["Y2"].idxmax(axis=1).tolist() == labels["Y2"].tolist()
    assert sorted(model.n_components_) == [2, 3]
