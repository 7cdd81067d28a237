import numpy as np
import pytest
import statsmodels.api as sm

from pgm_facets import ConditionalGaussianCPD, interpret
from pgm_facets.factors.tabular import tabular_cpd
from pgm_facets.interpret.arrangement import arrange
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.models.crosses import clusters_in


def held_equal(model, facet):
    return arrange(Distributions(model), facet).known


def test_a_type_that_goes_with_the_gradient_is_not_credited_with_it(crabs):
    size, sex = clusters_in(crabs, "X2").values()
    plain = held_equal(crabs, "sex").shares("sex", "greedy")
    second = np.array([0.1, 0.5, 0.9])[size]
    table = np.eye(3)[size].T * np.where(sex, second, 1 - second)
    crabs.add_cpds(tabular_cpd("X2", "size", table, crabs.states))
    assert np.ptp(Distributions(crabs).moments("sex", "greedy")[0]) > 0.7
    np.testing.assert_allclose(held_equal(crabs, "sex").shares("sex", "greedy"), plain)
    assert "greedy" not in " ".join(interpret.describe_clusters(crabs, "sex")["description"])

    rows = crabs.simulate(200_000, include_latents=True, seed=0)
    cells = rows["bold"].astype(float).groupby([rows["sex"], rows["size"]], observed=True)
    means, variances = held_equal(crabs, "sex").moments("sex", "bold")
    np.testing.assert_allclose(means + 1, cells.mean().unstack() @ [0.3, 0.4, 0.3], atol=0.03)
    np.testing.assert_allclose(variances, cells.var().unstack() @ [0.3, 0.4, 0.3], atol=0.05)


def test_measurements_are_compared_as_by_an_analysis_of_covariance(crabs):
    rows = crabs.simulate(200_000, include_latents=True, seed=0)
    others = rows[["length", "front", "depth", "weight"]]
    rises = others.groupby(rows["size"], observed=True).mean().diff(2).iloc[-1]
    design = np.column_stack(
        [
            rows["species"].cat.codes,
            others @ (rises / others.var()),
            np.eye(3)[rows["size"].cat.codes],
        ]
    )
    fit = sm.OLS(rows["rear"].to_numpy(), design).fit()
    means, variances = held_equal(crabs, "species").moments("species", "rear")
    assert means[1] - means[0] == pytest.approx(fit.params[0], abs=0.02)
    assert variances == pytest.approx(fit.scale, rel=0.02)


def test_a_small_difference_of_shape_shows_beside_a_large_one_of_size(crabs):
    size, species = clusters_in(crabs, "X1").values()
    means = 30 + np.outer(size, [10, 10, 10]) + np.outer(species, [0, 0, 1.0])
    shell = crabs.get_cpds("rear").variable
    covariances = [9 + 0.05 * np.eye(3)] * 6
    crabs.add_cpds(
        ConditionalGaussianCPD(shell, means, covariances, ["X1"], crabs.states),
        ConditionalGaussianCPD("depth", 10 + 2.0 * size, [1.0] * 6, ["X1"], crabs.states),
    )
    assert interpret.facet_table(crabs).loc["species", "title"].startswith("rear")
    titles = interpret.describe_clusters(crabs, "species")["title"].tolist()
    assert titles == ["low rear, for their size", "high rear, for their size"]
