"""The readings that Chen et al. (2012) and Poon et al. (2013) give of their models."""

import itertools

import pandas as pd
import pytest

from pgm_facets import EAST, read_table
from pgm_facets.interpret import describe_clusters, feature_curves, information_curves, relation

#: Coleman's 3,398 schoolboys, by their answers to LG57, AP57, LG58 and AP58.
COUNTS = [458, 140, 110, 49, 171, 182, 56, 87, 184, 75, 531, 281, 85, 97, 338, 554]


def led_by(model, columns):
    """The one facet whose information curve starts with these columns, and their coverage."""
    curves = {y: information_curves(model, y, max_columns=len(columns)) for y in model.facets}
    (facet,) = [y for y in curves if set(curves[y].index) == set(columns)]
    return facet, curves[facet].coverage.iloc[-1]


def test_coleman():
    answers = itertools.product(*[["yes", "no"], ["pos", "neg"]] * 2)
    data = pd.DataFrame(answers, columns=["LG57", "AP57", "LG58", "AP58"])
    model = EAST(random_state=0, show_progress=False).fit(data, sample_weight=COUNTS).model_
    membership, membership_coverage = led_by(model, ["LG57", "LG58"])
    attitude, attitude_coverage = led_by(model, ["AP57", "AP58"])
    assert [membership_coverage, attitude_coverage] == pytest.approx([0.98, 0.93], abs=0.02)

    def cluster(facet, words):
        descriptions = describe_clusters(model, facet, max_traits=2).description
        (found,) = descriptions.index[descriptions.str.contains(words)]
        return found

    members = [cluster(membership, "LG57 = yes"), cluster(membership, "LG57 = no")]
    sizes = describe_clusters(model, membership)["size"]
    assert sizes[members].tolist() == pytest.approx([0.40, 0.60], abs=0.02)
    given = relation(model, attitude, membership)[cluster(attitude, "AP57 = pos")]
    assert given[members].tolist() == pytest.approx([0.68, 0.39], abs=0.02)


def test_synthetic(shared):
    data = read_table(shared / "data/labelled/synthetic.arff")
    labels = data.pop(data.columns[-1])
    model = EAST(random_state=0, show_progress=False).fit(data).model_
    assert len(model.facets) == 2
    first, first_coverage = led_by(model, ["X1", "X2", "X3"])
    _, second_coverage = led_by(model, [f"X{i}" for i in range(4, 10)])
    assert min(first_coverage, second_coverage) > 0.95
    gaps = feature_curves(model, data, first)[first] - feature_curves(model, data, labels).squeeze()
    assert gaps.abs().max() < 0.05
