import numba
import numpy as np
import pytest

from pgm_facets.kernels import lanes
from pgm_facets.kernels.lanes import ROW_LANES, load, store
from pgm_facets.kernels.products import add_inner_products, combine


def applied(function, values):
    @numba.njit
    def apply(source, out):
        for i in range(0, source.shape[1], ROW_LANES):
            store(out, 0, i, function(load(source, 0, i)))

    out = np.empty((1, len(values)))
    apply(values[None].copy(), out)
    return out[0]


def test_exp_is_accurate_and_flushes_to_zero():
    x = np.r_[np.linspace(-229, 700, 1596), -231, -1e5, -1e200, -np.inf]
    expected = np.where(x > lanes.EXP_UNDERFLOW, np.exp(x), 0)
    np.testing.assert_allclose(applied(lanes.exp, x), expected, rtol=1e-13)


def test_log_is_accurate():
    x = np.r_[np.geomspace(1e-300, 1e300, 800), 1 + np.linspace(-0.4, 0.5, 799), 1.0]
    np.testing.assert_allclose(applied(lanes.log, x), np.log(x), rtol=1e-14)


@numba.njit
def products(out, matrix, sums, left, right, adds):
    (n_left, n_rows), n_right = left.shape, len(right)
    combine(out, (0, n_left), matrix, (0, n_right, 1), right, (0, n_right), n_rows, adds)
    add_inner_products(sums, (0, n_right, 1), left, (0, n_left), right, (0, n_right), n_rows)


@pytest.mark.parametrize("n_left", range(1, 8))
@pytest.mark.parametrize("n_right", range(1, 6))
@pytest.mark.parametrize("adds", [False, True])
def test_tiled_products_match_numpy_for_every_remainder(n_left, n_right, adds):
    rng = np.random.default_rng(0)
    left, right = (rng.normal(size=(n, 3 * ROW_LANES)) for n in (n_left, n_right))
    matrix = rng.normal(size=(n_left, n_right))
    out, sums = np.ones_like(left), np.ones(matrix.size)
    products(out, matrix.ravel(), sums, left, right, adds)
    np.testing.assert_allclose(out, adds + matrix @ right)
    np.testing.assert_allclose(sums, 1 + (left @ right.T).ravel())
