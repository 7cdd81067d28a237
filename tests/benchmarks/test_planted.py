import pandas as pd
from sklearn.metrics import mutual_info_score

from benchmarks.planted import plant


def test_tree_does_not_depend_on_the_number_of_rows():
    small, large = plant(50, 30, 5), plant(500, 30, 5)
    assert large.data.shape == (500, 30)
    assert (small.facet_of, small.edges) == (large.facet_of, large.edges)
    assert small.pouches == large.pouches != ()


def test_each_column_says_most_about_its_own_facet():
    planted = plant(3000, 30, 5)
    for name, column in planted.data.items():
        codes = column.cat.codes if column.dtype == "category" else pd.qcut(column, 8, labels=False)
        information = [mutual_info_score(codes, clusters) for clusters in planted.clusters]
        assert information.index(max(information)) == planted.facet_of[name]


def test_neighbouring_facets_are_dependent():
    planted = plant(3000, 30, 5)
    for parent, child in planted.edges:
        assert mutual_info_score(planted.clusters[parent], planted.clusters[child]) > 0.01


def test_grouping_ari():
    planted = plant(10, 30, 5)
    groups = [[name for name, f in planted.facet_of.items() if f == facet] for facet in range(5)]
    assert planted.grouping_ari(groups[::-1]) == 1
    assert planted.grouping_ari([planted.data.columns]) == 0
    assert planted.grouping_ari(groups[1:]) < 1
