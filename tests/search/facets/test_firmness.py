import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from pgm_facets.search.facets.firmness import agreements
from pgm_facets.search.facets.parts import Facet, Part


def part(labels):
    return Part((Facet(np.eye(labels.max() + 1)[labels].T, is_gradient=False),), ())


@pytest.mark.parametrize("seed", range(5))
def test_firmness_is_the_adjusted_rand_index_with_the_closest_facet(seed):
    rng = np.random.default_rng(seed)
    ours, rows = rng.integers(3, size=200), np.arange(100)
    close = np.where(rng.random(100) < 0.7, ours[rows], rng.integers(4, size=100))
    found = agreements([part(ours)], [part(rng.integers(2, size=100)), part(close)], rows)
    assert found == [pytest.approx(adjusted_rand_score(ours[rows], close))]


def test_a_facet_that_fewer_rows_do_not_show_has_no_firmness():
    assert agreements([part(np.arange(10) % 2)], [], np.arange(5)) == [0.0]
