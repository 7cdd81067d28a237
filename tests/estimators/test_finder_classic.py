"""A fixed number of clusters, and the latent class and profile models of the textbooks."""

import numpy as np
import pandas as pd
import pytest
from sklearn.mixture import GaussianMixture

from benchmarks import hidden_types
from tests.tables import columns_by_facet, finder, two_facets


@pytest.fixture(scope="module")
def scores():
    """Six skewed scores of three overlapping classes."""
    rng = np.random.default_rng(0)
    means = 1.5 * rng.normal(size=(3, 6))[rng.choice(3, 500, p=[0.5, 0.3, 0.2])]
    return pd.DataFrame(means + rng.gamma(4, 0.5, (500, 6))).add_prefix("s")


def classic(n_clusters):
    return finder(n_facets=1, n_clusters=n_clusters, shapes=False, smoothing=None)


@pytest.mark.parametrize("n_clusters", [1, 2, 3, 4])
def test_the_latent_profile_model_is_that_of_scikit_learn(scores, n_clusters):
    ours = classic(n_clusters).fit(scores)
    theirs = GaussianMixture(n_clusters, covariance_type="diag", tol=1e-7, max_iter=2_000)
    theirs.set_params(n_init=20, init_params="random_from_data", random_state=0).fit(scores)
    assert ours.model_.n_parameters == 13 * n_clusters - 1
    assert ours.score(scores) == pytest.approx(theirs.score(scores), abs=2e-3)


@pytest.mark.filterwarnings("error")
def test_one_cluster_that_was_asked_for_is_no_finding(scores):
    assert classic(1).fit(scores).summary().startswith("One cluster, as was asked for")


@pytest.mark.parametrize("n_clusters", [2, 3])
def test_the_latent_class_model_is_that_of_stepmix(n_clusters):
    stepmix = pytest.importorskip("stepmix")
    items = hidden_types.many_classes(3, "yes/no", seed=0)[0].iloc[:600, :7].astype(int)
    ours = classic(n_clusters).fit(items)
    theirs = stepmix.StepMix(n_clusters, measurement="binary", n_init=5, random_state=0)
    theirs.set_params(progress_bar=0, abs_tol=1e-8).fit(items)
    assert ours.model_.n_parameters == theirs.n_parameters
    assert ours.score(items) == pytest.approx(theirs.score(items), abs=2e-3)


def test_without_shapes_the_facets_are_the_only_latents(scores):
    table = np.exp(scores / 2)
    shaped, plain = (finder(shapes=shapes).fit(table).model_ for shapes in (True, False))
    assert any(name.startswith("S") for name in shaped.latents)
    assert not any(name.startswith("S") for name in plain.latents)


@pytest.mark.parametrize("n_clusters", [2, 3, 10])
def test_n_clusters_holds_for_every_facet_and_beyond_max_clusters(n_clusters):
    model = finder(n_clusters=n_clusters).fit(two_facets()).model_
    assert columns_by_facet(model) == dict.fromkeys(map(frozenset, ["ab", "pqrs"]), n_clusters)


def test_each_group_may_have_its_own_number():
    model = finder(groups=[list("pqrs"), list("ab")], n_clusters=[3, 4]).fit(two_facets()).model_
    assert columns_by_facet(model) == {frozenset("pqrs"): 3, frozenset("ab"): 4}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_clusters": 0}, "n_clusters must be a whole number"),
        ({"n_clusters": [2, 3]}, "2 numbers for 0 groups"),
        ({"n_clusters": 1, "n_facets": 2}, "the model without facets"),
        ({"n_clusters": 4, "min_cluster_size": 0.3}, "too few for 4"),
        ({"shapes": "no"}, "shapes must be True or False"),
    ],
)
def test_an_impossible_request_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        finder(**options).fit(two_facets())
