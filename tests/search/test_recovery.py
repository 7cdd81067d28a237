"""The search finds what was planted, and what the papers found."""

import itertools

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_iris, load_wine

from benchmarks.planted import plant
from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, read_table
from pgm_facets.factors.pouch import columns_of
from pgm_facets.interpret import facet_nmi
from pgm_facets.search import sampling
from pgm_facets.search.islands import group_columns
from tests.tables import assert_sound, east, two_facets

EXAMPLE_1 = {
    frozenset({("X1", "X2"), ("X3",)}),
    frozenset({("X4",), ("X5",), ("X6",), ("X7", "X8", "X9")}),
}


def leaves_by_facet(model):
    return {
        frozenset(columns_of(node) for node in model.succ[facet] if node not in model.facets)
        for facet in model.facets
    }


def example_1(n_rows, seed):
    """Poon et al. (2013), Example 1."""
    rng = np.random.default_rng(seed)
    first = rng.integers(3, size=n_rows)
    second = (first + rng.choice(3, n_rows, p=[0.74, 0.13, 0.13])) % 3
    covariance = np.eye(9)
    for pouch in ([0, 1], [6, 7, 8]):
        covariance[np.ix_(pouch, pouch)] = 0.5 + 0.5 * np.eye(len(pouch))
    means = 2.5 * np.column_stack([first] * 3 + [second] * 6)
    cells = means + rng.multivariate_normal(np.zeros(9), covariance, n_rows)
    return pd.DataFrame(cells, columns=[f"X{i + 1}" for i in range(9)])


@pytest.mark.parametrize(("seed", "missing"), [(0, 0.0), (1, 0.0), (2, 0.1)])
def test_example_1_is_recovered(seed, missing):
    data = example_1(1000, seed)
    data = data.mask(np.random.default_rng(seed).random(data.shape) < missing)
    search = east(random_state=seed).fit(data)
    assert leaves_by_facet(search.model_) == EXAMPLE_1
    assert [search.model_.get_cardinality(facet) for facet in search.model_.facets] == [3, 3]
    assert search.history_["bic_score"].is_monotonic_increasing


def test_the_papers_synthetic_data(shared):
    data = read_table(shared / "data/labelled/synthetic.arff")
    data, labels = data.iloc[:, :-1], data.iloc[:, -1]
    model = east().fit(data).model_
    assert leaves_by_facet(model) == EXAMPLE_1
    assert model.bic_score(data) >= -14196
    assert facet_nmi(model, data, labels).max() >= 0.84


def test_wine():
    wine = load_wine(as_frame=True)
    assert facet_nmi(east().fit(wine.data).model_, wine.data, wine.target).max() >= 0.95


def test_iris_under_the_published_bound():
    data = load_iris(as_frame=True).data
    data.iloc[[34, 37]] = [4.9, 3.1, 1.5, 0.1]  # as in the UCI copy, which the paper used
    model = east(covariance_bound="published").fit(data).model_
    assert model.bic_score(data) == pytest.approx(-287.8, abs=0.05)


@pytest.mark.parametrize("effort", [1, 2, 3])
def test_coleman(effort):
    answers = itertools.product(["yes", "no"], ["pos", "neg"], repeat=2)
    data = pd.DataFrame(answers, columns=["LG57", "AP57", "LG58", "AP58"])
    counts = [458, 140, 110, 49, 171, 182, 56, 87, 184, 75, 531, 281, 85, 97, 338, 554]
    model = east(effort=effort).fit(data, sample_weight=counts).model_
    assert [model.get_cardinality(facet) for facet in model.facets] == [2, 2]
    assert model.bic_score(data, counts) == pytest.approx(-8539.4, abs=0.05)


def test_the_top_effort_is_sound_and_no_worse():
    data = two_facets(60)[["a", "b", "p", "q"]]
    search = east(effort=5).fit(data)
    assert_sound(search, data)
    assert search.model_.bic_score(data) >= east(effort=1).fit(data).model_.bic_score(data) - 0.01


@pytest.mark.parametrize("one_pouch", [False, True])
def test_no_plain_mixture_is_better(one_pouch):
    rng = np.random.default_rng(0)
    parts = [rng.normal(size=(200, 5)) @ rng.normal(size=(5, 5)) + i for i in range(3)]
    if not one_pouch:
        parts = [rng.normal(rng.normal(0, 2, 5), size=(100, 5)) for _ in range(5)]
    data = pd.DataFrame(np.vstack(parts)).add_prefix("x")
    leaves = [Pouch(data.columns)] if one_pouch else [Pouch(name) for name in data]
    plain = LatentTreeModel([("Y", leaf) for leaf in leaves])
    plain.fit(data, LatentTreeEM({"Y": len(parts)}, random_state=0))
    assert east().fit(data).model_.bic_score(data) >= plain.bic_score(data) - 0.05


def assert_recovers(planted, model):
    groups = [[name for leaf in leaves for name in leaf] for leaves in leaves_by_facet(model)]
    assert planted.grouping_ari(groups) == 1


def test_a_wide_table():
    planted = plant(1000, 80, 10)
    assert_recovers(planted, east().fit(planted.data).model_)


def test_a_tall_table_is_searched_on_samples_and_fitted_whole(monkeypatch):
    monkeypatch.setattr(sampling, "_MOST_ROWS_UNSAMPLED", 1000)
    monkeypatch.setattr(sampling, "_FIRST_SAMPLE", 500)
    monkeypatch.setattr(sampling, "_LARGEST_SAMPLE", 2000)
    planted = plant(8000, 18, 3)
    search = east().fit(planted.data)
    assert_recovers(planted, search.model_)
    assert_sound(search, planted.data)


def test_columns_group_by_their_common_cause():
    cause, strength = np.array([0, 1, 0, 2, 1, 2, 0, 1, 2]), np.linspace(0.5, 0.9, 9)
    similarity = np.outer(strength, strength) * np.where(cause[:, None] == cause, 1, 0.2)
    np.fill_diagonal(similarity, 0)
    assert sorted(group_columns(similarity, 0.55)) == [[0, 2, 6], [1, 4, 7], [3, 5, 8]]
