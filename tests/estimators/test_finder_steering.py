import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_wine
from sklearn.exceptions import ConvergenceWarning

from benchmarks.independent import independent_columns
from benchmarks.planted import plant
from pgm_facets import LatentTreeModel, interpret
from pgm_facets.estimators.requests import check_answer
from pgm_facets.search.facets.request import Request
from tests.tables import assert_same_model, columns_by_facet, finder, two_facets


@pytest.fixture(scope="module")
def planted():
    return plant(800, 18, 3)


@pytest.fixture(scope="module")
def found(planted):
    return finder().fit(planted.data)


@pytest.mark.parametrize("n_facets", [1, 2, 3, 5, 9])
def test_n_facets_is_met(planted, n_facets):
    assert len(finder(n_facets=n_facets).fit(planted.data).model_.facets) == n_facets


@pytest.mark.filterwarnings("ignore::pgm_facets.DataWarning")
def test_facets_that_the_table_does_not_support_are_given_with_a_warning():
    with pytest.warns(UserWarning, match="no more than chance"):
        assert len(finder(n_facets=2).fit(independent_columns(300)).model_.facets) == 2


def test_max_clusters_and_min_cluster_size_are_met(planted, found):
    assert max(columns_by_facet(found.model_).values()) == 4
    assert max(columns_by_facet(finder(max_clusters=3).fit(planted.data).model_).values()) == 3
    for size in (0.3, 240):
        model = finder(min_cluster_size=size).fit(planted.data).model_
        assert model.facets
        assert min(interpret.describe_clusters(model, y)["size"].min() for y in model.facets) >= 0.3


def test_groups_stay_together_and_apart():
    groups = [["a", "p"], ["q", "r"]]
    facets = columns_by_facet(finder(groups=groups).fit(two_facets()).model_)
    homes = [[facet for facet in facets if facet >= set(group)] for group in groups]
    assert [len(own) for own in homes] == [1, 1]
    assert homes[0] != homes[1]


def test_groups_of_an_array_are_positions():
    model = finder(groups=[[0, 1], [2, 3]], n_facets=2).fit(load_wine().data).model_
    assert sorted(len(facet & {"x0", "x1"}) for facet in columns_by_facet(model)) == [0, 2]


def test_alternatives_show_what_coarser_answers_explain(found):
    table = found.alternatives_
    assert table["n_facets"].tolist()[:3] == [1, 2, 3]
    assert table["explained"][:3].is_monotonic_increasing
    ((explained, facets),) = table.loc[table["chosen"], ["explained", "facets"]].to_numpy()
    assert list(map(frozenset, facets)) == list(columns_by_facet(found.model_))
    assert explained == pytest.approx(interpret.facet_table(found.model_)["explained"].sum(), 1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_facets": 0}, "n_facets must be a whole number"),
        ({"n_facets": 4}, "allow at most 3"),
        ({"max_clusters": 1}, "max_clusters must be a whole number from 2"),
        ({"min_cluster_size": 2.5}, "a number of rows or a share"),
        ({"min_cluster_size": 200}, "more than half of the 300 rows"),
        ({"groups": ["a", "b"]}, "a list of lists"),
        ({"groups": [["a", "zz"]]}, "'zz', which the table lacks"),
        ({"groups": [["a", "b"], ["b", "p"]]}, "'b' twice"),
        ({"groups": [["a"]]}, "needs 2 columns"),
        ({"groups": [["a", "b"], ["p", "q"]], "n_facets": 1}, "fewer than the 2 groups"),
        ({"weight_type": "often"}, "weight_type must be"),
        ({"smoothing": -1}, "smoothing must be"),
    ],
)
def test_an_impossible_request_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        finder(**options).fit(two_facets())


def test_sizes_that_a_group_cannot_have_are_refused():
    rare = np.arange(400) < 40
    table = pd.DataFrame(
        {"a": rare ^ (np.arange(400) == 0), "b": rare, "c": rare ^ (np.arange(400) == 1)}
    )
    with pytest.raises(ValueError, match="min_cluster_size"):
        finder(groups=[list("abc")], min_cluster_size=0.3).fit(table)


def test_the_model_is_the_same_wherever_it_is_searched():
    table = plant(1_200, 24, 3).data
    alone = finder(effort=3, n_jobs=1).fit(table).model_
    assert_same_model(finder(effort=3, n_jobs=2).fit(table).model_, alone)
    with joblib.parallel_config(backend="loky", n_jobs=2):
        assert_same_model(finder(effort=3).fit(table).model_, alone)


def test_a_search_that_is_cut_short_leaves_a_checkpoint_to_resume(planted, found, tmp_path):
    path = tmp_path / "best.json"
    with pytest.warns(ConvergenceWarning, match="max_time"):
        stopped = finder(max_time=1e-3, checkpoint=path).fit(planted.data)
    assert np.isfinite(stopped.score(planted.data))
    assert LatentTreeModel.load(path).facets == stopped.model_.facets
    resumed = finder(checkpoint=path).fit(planted.data).model_
    assert columns_by_facet(resumed) == columns_by_facet(found.model_)


def test_a_tall_table_is_searched_on_a_sample_and_fitted_whole():
    table = two_facets(25_000)
    search = finder().fit(table)
    assert columns_by_facet(search.model_) == {frozenset("ab"): 2, frozenset("pqrs"): 2}
    assert search.history_["bic_score"].iloc[-1] == pytest.approx(search.model_.bic_score(table))


def test_fewer_facets_than_were_asked_for_are_said():
    model = finder().fit(two_facets()).model_
    with pytest.warns(UserWarning, match="n_facets=3 was asked for, but .* only 2"):
        check_answer(model, Request(n_facets=3), ())
