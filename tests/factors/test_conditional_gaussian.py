import numpy as np
import pytest
from pgmpy.factors.base import BaseFactor
from scipy.stats import multivariate_normal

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
        ({"evidence": ["Y", "Z"]}, "give evidence_card or state_names"),
        ({"evidence": ["Y", "Z"], "evidence_card": [2, 3]}, "6 joint states"),
        ({"evidence": ["a"]}, "names 'a' more than once"),
        ({"continuous_evidence": ["x"]}, "continuous_evidence and coefficients"),
        ({"continuous_evidence": ["x"], "coefficients": [1, 2]}, r"shape \(2, 2, 1\)"),
    ],
)
def test_refuses_bad_parameters(change, message):
    with pytest.raises(ValueError, match=message):
        ConditionalGaussianCPD(**VALID | change)


def regression():
    rng = np.random.default_rng(0)
    roots = rng.normal(size=(6, 2, 2))
    return ConditionalGaussianCPD(
        Pouch("a", "b"),
        rng.normal(size=(6, 2)),
        roots @ roots.mT + np.eye(2),
        ["Y", "Z"],
        {"Y": ["u", "v"], "Z": [1, 2, 3]},
        continuous_evidence=[Pouch("x", "w")],
        coefficients=rng.normal(size=(6, 2, 2)),
    )


def test_reducing_in_any_order_gives_the_conditional_density():
    cpd, values = regression(), [("b", 0.7), ("Z", 2), ("w", -1), ("Y", "v"), ("x", 3)]
    mean, covariance = cpd.means[4] + cpd.coefficients[4] @ [3, -1], cpd.covariances[4]
    expected = multivariate_normal.pdf([0.2, 0.7], mean, covariance)
    expected /= multivariate_normal.pdf(0.7, mean[1], covariance[1, 1])
    backwards = cpd.reduce(values[::-1], inplace=False)
    assert cpd.reduce(values) is None
    for each in (cpd, backwards):
        assert each.scope() == [Pouch("a")]
        density = multivariate_normal.pdf(0.2, each.means[0], each.covariances[0])
        assert density == pytest.approx(expected)


def test_only_own_columns_can_be_marginalized():
    cpd = regression()
    marginal = cpd.marginalize(["a"], inplace=False)
    assert marginal.scope() == [Pouch("b"), "Y", "Z", "x", "w"]
    np.testing.assert_array_equal(marginal.coefficients, cpd.coefficients[:, 1:])
    with pytest.raises(ValueError, match="'Y' is a parent"):
        cpd.marginalize(["Y"])
    with pytest.raises(ValueError, match="'Z' has no state 4"):
        cpd.reduce([("x", 1), ("Z", 4)])
    assert cpd == regression()
