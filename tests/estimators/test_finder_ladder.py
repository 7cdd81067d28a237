"""Every rung of the ladder, and the same answer twice."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_wine

from benchmarks import hidden_types
from benchmarks.planted import plant
from pgm_facets import interpret
from pgm_facets.search.facets import starts
from pgm_facets.search.facets.plan import Plan
from tests.tables import assert_same_model, columns_by_facet, finder


@pytest.fixture(scope="module")
def scales():
    """Two broad traits, each of two narrow ones with four five-point items: a0 to d3."""
    rng = np.random.default_rng(0)
    narrow = 0.6 * rng.normal(size=(1_500, 2)).repeat(2, axis=1) + rng.normal(size=(1_500, 4))
    cells = narrow.repeat(4, axis=1) + 0.8 * rng.normal(size=(1_500, 16))
    table = hidden_types.recorded(cells, "five-point", rng)
    return table.set_axis([f"{scale}{item}" for scale in "abcd" for item in range(4)], axis=1)


@pytest.fixture(scope="module")
def found(scales):
    return finder().fit(scales)


def scales_of(model):
    return sorted("".join(sorted({name[0] for name in own})) for own in columns_by_facet(model))


def test_the_ladder_runs_from_one_facet_to_finer_than_the_answer(found, monkeypatch):
    monkeypatch.setattr(Plan, "search", lambda *_: pytest.fail("It searched again."))
    assert found.alternatives_["n_facets"].tolist() == [1, 2, 3, 4, 5, 6]
    assert scales_of(found.model_) == ["a", "b", "c", "d"]
    assert scales_of(found.model_at(2)) == ["ab", "cd"]
    assert scales_of(found.model_at(1)) == ["abcd"]


def test_each_rung_is_the_model_that_was_listed(found, scales):
    for rung in found.alternatives_.itertuples():
        model = found.model_at(rung.n_facets)
        assert model.check_model()
        assert set(columns_by_facet(model)) == set(map(frozenset, rung.facets))
        explained = interpret.facet_table(model)["explained"].sum()
        assert explained == pytest.approx(rung.explained, abs=0.005)
        assert model.predict(scales).shape == (len(scales), rung.n_facets)


def test_the_chosen_rung_is_a_copy_of_the_model(found):
    assert found.model_at(4) is not found.model_
    assert_same_model(found.model_at(4), found.model_)


def test_a_pickled_finder_keeps_its_rungs_and_no_rows(found, scales):
    pickled = pickle.dumps(found)
    assert_same_model(pickle.loads(pickled).model_at(2), found.model_at(2))
    taller = finder(weight_type="count").fit(scales, sample_weight=np.full(len(scales), 4))
    assert len(pickle.dumps(taller)) < 1.3 * len(pickled)


@pytest.mark.parametrize("n_facets", [0, 40, True, "2"])
def test_a_rung_that_is_not_listed_is_refused(found, n_facets):
    with pytest.raises(ValueError, match="alternatives_ lists"):
        found.model_at(n_facets)


def test_two_samples_cut_a_gradient_at_the_same_places(scales):
    items = scales.filter(like="a")
    first, second = (finder().fit(items[start::2]).predict(items) for start in range(2))
    assert len(np.unique(first)) == 3
    assert (first == second).mean() > 0.9


@pytest.mark.parametrize(
    "table",
    [
        plant(600, 15, 3, 4).data,
        load_wine(as_frame=True).data,
        hidden_types.types_under_a_gradient((3,), "five-point", 0, 1.0)[0],
    ],
    ids=["mixed", "wine", "answers"],
)
def test_neither_the_seed_nor_the_order_of_the_table_matters(table):
    shuffled = table.sample(frac=1, random_state=1).sample(frac=1, axis=1, random_state=1)
    first, second = finder().fit(table), finder(random_state=1).fit(shuffled)
    assert columns_by_facet(first.model_) == columns_by_facet(second.model_)
    np.testing.assert_allclose(first.transform(table), second.transform(table), atol=1e-5)


def test_the_order_of_categories_does_not_matter():
    rng = np.random.default_rng(0)
    classes, names = rng.integers(3, size=400), np.array(["bus", "car", "foot", "train"])
    is_typical = rng.random((6, 400)) < 0.55
    table = pd.DataFrame(names[np.where(is_typical, classes, rng.integers(4, size=(6, 400))).T])
    recoded = table.astype(pd.CategoricalDtype(names[[2, 0, 3, 1]]))
    np.testing.assert_allclose(
        finder().fit_transform(table), finder().fit_transform(recoded), atol=1e-3
    )


def test_each_step_of_effort_tries_more_starts(monkeypatch):
    scattered, counts = starts.scattered, []

    def counted(*arguments):
        counts[-1] += 1
        return scattered(*arguments)

    monkeypatch.setattr(starts, "scattered", counted)
    for effort in range(1, 6):
        counts.append(0)
        finder(effort=effort, n_jobs=1).fit(load_wine().data)
    assert (np.diff(counts) > 0).all()
