import numpy as np
import pytest

from pgm_facets.engine.tree import Tree
from pgm_facets.engine.variation import ranked_facets
from pgm_facets.inference.leaves import Leaf, to_moments


@pytest.mark.parametrize("seed", range(3))
def test_the_share_between_states_is_the_sum_of_each_columns_own(seed):
    rng = np.random.default_rng(seed)
    sizes, leaves, expected = rng.dirichlet(np.ones(3)), {}, 0.0

    def share(means, variances):
        apart = sizes @ (means - sizes @ means) ** 2
        return apart / (apart + sizes @ variances)

    for columns in [(0,), (1,), (2, 3), (4, 5)]:
        means, variances = rng.normal(size=(3, len(columns))), rng.uniform(1, 2, (3, len(columns)))
        leaves[Leaf(columns, 0, False)] = to_moments(means, list(map(np.diag, variances)))
        expected += share(means, variances).sum()
    for column in range(6, 10):
        table, levels = rng.dirichlet(np.ones(4), 3), np.arange(4)
        leaves[Leaf((column,), 4, False, n_levels=4 * (column < 8))] = table
        if column < 8:
            expected += share(table @ levels, table @ levels**2 - (table @ levels) ** 2)
        else:  # Goodman and Kruskal's tau
            within, total = sizes @ (1 - (table**2).sum(axis=1)), 1 - ((sizes @ table) ** 2).sum()
            expected += 1 - within / total
    assert ranked_facets(Tree({0: sizes}, {0: {}}, {0: leaves}), [])[0].explained == pytest.approx(
        expected
    )
