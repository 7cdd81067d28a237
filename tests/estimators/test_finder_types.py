"""Types that a gradient hides, clusterings that share columns, and the verdict on each."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import hidden_types
from benchmarks.answers import closest
from pgm_facets import LatentTreeModel, interpret
from tests.tables import columns_by_facet, finder

GRADIENT = "levels of a gradient"


def kinds(model):
    return interpret.facet_table(model)["kind"].reindex(model.facets).str.lower().tolist()


def animals(n_rows=400, seed=0):
    """Size moves every measurement. Species and sex each change the proportions a little."""
    rng = np.random.default_rng(seed)
    species, sex = rng.integers(2, size=(2, n_rows))
    logs = 0.2 * rng.normal(size=(n_rows, 1)) + 0.015 * rng.normal(size=(n_rows, 5))
    logs += np.outer(species, [0.08, 0, -0.05, -0.07, 0.06])
    logs += np.outer(sex, [0, 0.1, -0.03, 0.02, -0.05])
    table = pd.DataFrame(np.exp(logs) * [15, 12, 32, 36, 14], columns=list("abcde"))
    return table.round(2), species, sex


@pytest.mark.parametrize("seed", range(3))
def test_two_clusterings_under_size_are_facets_of_the_same_columns(seed):
    table, species, sex = animals(seed=seed)
    search = finder().fit(table)
    (first, a), (second, b) = (closest(search.predict(table), own) for own in (species, sex))
    assert min(first, second) > 0.85
    assert a != b
    found = kinds(search.model_)
    assert [kind == GRADIENT for kind in found] == [place not in (a, b) for place in range(3)]
    assert set(columns_by_facet(search.model_)) == {frozenset(table)}


def test_shared_columns_survive_a_file_and_are_simulated_as_they_were(tmp_path):
    table = animals()[0]
    model = finder().fit(table).model_
    model.save(tmp_path / "animals.json")
    loaded = LatentTreeModel.load(tmp_path / "animals.json")
    assert loaded.summary() == model.summary()
    drawn = loaded.simulate(20_000, seed=0)[table.columns]
    np.testing.assert_allclose(drawn.mean(), table.mean(), rtol=0.02)
    np.testing.assert_allclose(drawn.corr(), table.corr(), atol=0.03)


@pytest.mark.parametrize("form", ["measured", "exponentiated", "five-point"])
def test_a_general_factor_costs_planted_types_little(form):
    def mean_nmi(loading):
        tables = (hidden_types.types_under_a_gradient((3,), form, s, loading) for s in range(2))
        return np.mean([closest(finder().fit_predict(data), own[0])[0] for data, own in tables])

    assert mean_nmi(1.0) > max(mean_nmi(0.0) - 0.15, 0.6)


@pytest.mark.parametrize("form", hidden_types.FORMS)
@pytest.mark.parametrize(("n_rows", "seed"), [(150, 101), (600, 102), (2_000, 103)])
def test_traits_alone_give_only_gradients(form, n_rows, seed):
    model = finder(effort=1).fit(hidden_types.only_gradients(n_rows, form, seed)).model_
    assert set(kinds(model)) == {GRADIENT}


@pytest.mark.parametrize(("n_classes", "form"), [(2, "yes/no"), (3, "measured"), (3, "five-point")])
def test_classes_in_a_row_are_no_gradient(n_classes, form):
    table, _ = hidden_types.classes_in_a_row(n_classes, form, seed=11)
    model = finder().fit(table).model_
    assert columns_by_facet(model) == {frozenset(table): n_classes}
    assert GRADIENT not in kinds(model)


def test_a_rare_class_is_found_where_no_correlation_shows_it():
    rng = np.random.default_rng(0)
    is_rare = np.arange(4_000) < 20
    table = rng.normal(size=(4_000, 6)) + np.outer(is_rare, [4, -4, 4, -4, 4, -4])
    assert closest(finder().fit_predict(table), is_rare)[0] > 0.9


@pytest.mark.parametrize("form", ["measured", "five-point"])
def test_many_classes_get_as_many_clusters(form):
    table, classes = hidden_types.many_classes(12, form, seed=7)
    search = finder(max_clusters=20, effort=1).fit(table)
    assert list(columns_by_facet(search.model_).values()) == [12]
    assert closest(search.predict(table), classes)[0] > 0.95


def test_people_who_always_pick_the_middle_answer_are_a_class():
    rng = np.random.default_rng(0)
    shares = np.array([[50, 30, 10, 6, 4], [4, 6, 10, 30, 50], [1, 2, 94, 2, 1], [46, 3, 2, 3, 46]])
    classes = rng.choice(4, 1_200, p=[0.3, 0.3, 0.2, 0.2])
    answers = [rng.choice(5, 10, p=shares[own] / 100) + 1 for own in classes]
    clusters = finder().fit_predict(pd.DataFrame(answers).add_prefix("q"))
    assert closest(clusters, classes)[0] > 0.85


@pytest.mark.parametrize("seed", range(3))
def test_two_correlated_measurements_of_a_class_are_its_pouch_and_no_gradient(seed):
    rng = np.random.default_rng(seed)
    classes = rng.integers(2, size=1_000)
    pair = 1.2 * classes + rng.normal(size=1_000) + 0.5 * rng.normal(size=(2, 1_000))
    table = pd.DataFrame({name: classes ^ (rng.random(1_000) < 0.12) for name in "pqrs"})
    table[["a", "b"]] = pair.T
    assert columns_by_facet(finder().fit(table).model_) == {frozenset(table): 2}


@pytest.mark.filterwarnings("ignore::pgm_facets.DataWarning")
def test_types_are_not_divided_by_what_their_pouch_soaks_up(shared):
    table = pd.read_csv(shared / "cases" / "ranking_in_a_cell.csv")
    clusters = finder().fit_predict(table.drop(columns=["truth_a", "truth_taste"]))
    assert clusters.shape[1] == 2
    assert closest(clusters, table["truth_taste"])[0] > 0.95
