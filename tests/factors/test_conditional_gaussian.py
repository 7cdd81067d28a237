import numpy as np
import pytest
from pgmpy.factors.base import BaseFactor

from pgm_facets import ConditionalGaussianCPD, Pouch

VALID = {
    "variable": Pouch("a", "b"),
    "means": [[0, 1], [2, 3]],
    "covariances": [np.eye(2), np.eye(2)],
    "evidence": ["Y"],
}


def test_one_column_takes_plain_means_and_variances():
    cpd = ConditionalGaussianCPD("a", [0, 1], [2, 3], evidence=["Y"])
    assert isinstance(cpd, BaseFactor)
    assert cpd == ConditionalGaussianCPD(Pouch("a"), [[0], [1]], [[[2]], [[3]]], ["Y"])
    assert cpd.scope() == [Pouch("a"), "Y"]
    assert "Y = 1: N([1.], [[3.]])" in str(cpd)


def test_a_copy_is_independent():
    cpd = ConditionalGaussianCPD(**VALID)
    twin = cpd.copy()
    twin.covariances[0] = 0
    assert cpd.is_valid_cpd()
    assert not twin.is_valid_cpd()


def test_validity_does_not_depend_on_units():
    scales = np.array([1e-9, 1e9])
    covariance = np.array([[1, 0.9], [0.9, 1]]) * np.outer(scales, scales)
    assert ConditionalGaussianCPD(**VALID | {"covariances": [covariance] * 2}).is_valid_cpd()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"means": [0, 1]}, r"shape \(parent states, 2\)"),
        ({"means": [[0, np.nan], [0, 0]]}, "finite"),
        ({"covariances": np.eye(2)}, r"shape \(2, 2, 2\)"),
        ({"covariances": [np.eye(2), np.ones((2, 2))]}, "'Y' = 1 is not positive definite"),
        ({"covariances": [[[1, 0.5], [0, 1]], np.eye(2)]}, "'Y' = 0 is not symmetric"),
        ({"evidence": "Y"}, "list of its one parent"),
        ({"state_names": {"Y": ["u"]}}, "2 different state names"),
        ({"state_names": {"Z": ["u", "v"]}}, "those of 'Y'"),
    ],
)
def test_refuses_bad_parameters(change, message):
    with pytest.raises(ValueError, match=message):
        ConditionalGaussianCPD(**VALID | change)
