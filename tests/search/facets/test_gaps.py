import numpy as np
import pytest

from benchmarks.independent import independent_columns
from pgm_facets.search.facets.gaps import find_gaps


def gaps_of(cells):
    values, counts = np.unique(cells[~np.isnan(cells)], return_counts=True)
    return find_gaps(values, counts.astype(float))


@pytest.mark.parametrize("n_rows", [300, 3_000, 30_000])
def test_no_everyday_shape_has_a_gap(n_rows):
    numbers = independent_columns(n_rows).select_dtypes("number").astype(float)
    assert [name for name, cells in numbers.items() if gaps_of(cells.to_numpy())] == []


def test_rows_that_come_in_batches_make_no_gap():
    rng = np.random.default_rng(0)
    assert gaps_of(np.repeat(rng.normal(size=60), rng.geometric(0.05, 60))) == []


@pytest.mark.parametrize("scale", [lambda x: x, np.exp, np.round], ids=["plain", "exp", "rounded"])
def test_each_gap_is_found_between_its_modes(scale):
    rng = np.random.default_rng(0)
    cells = rng.choice([0, 12, 26], 900, p=[0.5, 0.3, 0.2]) + 2 * rng.normal(size=900)
    first, second = gaps_of(scale(cells))
    assert scale(3) < first < scale(9)
    assert scale(15) < second < scale(23)


def test_a_few_far_rows_are_outliers_not_a_mode():
    rng = np.random.default_rng(0)
    assert gaps_of(rng.normal(size=2_000) + 12 * (rng.random(2_000) < 0.02)) == []


@pytest.mark.parametrize("seed", range(5))
def test_a_few_values_in_equal_batches_have_no_gap(seed):
    by_country = np.sort(np.random.default_rng(seed).random(25))
    assert find_gaps(by_country, np.full(25, 100.0)) == []
