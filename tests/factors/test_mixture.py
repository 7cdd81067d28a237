import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from pgm_facets import MixtureFactor

MIXTURE = MixtureFactor(
    ["a", "b"],
    np.array([0.3, 0.7]),
    np.array([[0.0, 10], [4, -20]]),
    np.array([[[1, 2], [2, 25]], [[0.25, -1], [-1, 9.0]]]),
    pd.DataFrame({"Y": [0, 1]}),
)


def test_the_cdf_integrates_the_density_and_quantiles_invert_it():
    single = MIXTURE.marginalize(["b"])
    assert (single.variables, MIXTURE.variables) == (["a"], ["a", "b"])
    assert single.cdf(3.5) == pytest.approx(quad(single.pdf, -20, 3.5)[0], abs=1e-10)
    shares = np.array([[1e-200, 0.01], [0.3, 1 - 1e-9]])
    np.testing.assert_allclose(single.cdf(single.quantile(shares)), shares, rtol=1e-10)
    assert single.quantile([0, 1]).tolist() == [-np.inf, np.inf]
    assert np.ndim(single.quantile(0.5)) == np.ndim(single.cdf(0)) == 0


def test_draws_have_the_moments_and_the_joint_cdf():
    rows = MIXTURE.sample(50_000, seed=0)
    np.testing.assert_allclose(rows.mean(), MIXTURE.mean(), atol=0.15)
    np.testing.assert_allclose(rows.cov(), MIXTURE.covariance(), rtol=0.03)
    points = [[4, -19], [1, 12]]
    shares = [(rows <= point).all(axis=1).mean() for point in points]
    np.testing.assert_allclose(MIXTURE.cdf(points), shares, atol=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MIXTURE.quantile(0.5), "marginalize the others"),
        (lambda: MIXTURE.marginalize("a").quantile(2), "from 0 to 1"),
        (lambda: MIXTURE.marginalize(["c"]), "'c' is not one of"),
        (lambda: MIXTURE.marginalize(["a", "b"]), "keep at least one"),
        (lambda: MIXTURE.sample(-1), "whole number"),
    ],
)
def test_misuse_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
