"""Two tied facets of three yes/no items each, with columns that go with them."""

import numpy as np
import pandas as pd

from pgm_facets import LatentTreeEM, LatentTreeModel
from pgm_facets.factors.tabular import tabular_cpd

ITEMS = {"A": ["a1", "a2", "a3"], "B": ["b1", "b2", "b3"]}


def tied_facets(n_rows, seed, loyalty=0.82):
    """A unit of `score` adds 1 to the log odds of A's second cluster."""
    rng = np.random.default_rng(seed)
    a = rng.random(n_rows) < 0.4
    clusters = {"A": a, "B": a ^ (rng.random(n_rows) < 0.2)}
    items = {
        item: (clusters[facet] ^ (rng.random(n_rows) > loyalty)).astype(int)
        for facet in ITEMS
        for item in ITEMS[facet]
    }
    return pd.DataFrame(items).assign(
        true_a=a,
        score=rng.normal(a),
        follows_b=rng.normal(2.0 * clusters["B"]),
        team=np.where(rng.random(n_rows) < 0.3 + 0.3 * a, "red", "blue"),
    )


def fitted(data):
    """EM from a start at which each facet's C2 says yes."""
    states = {name: ["C1", "C2"] for name in ITEMS}
    states |= {item: [0, 1] for facet in ITEMS for item in ITEMS[facet]}
    edges = [("A", "B"), *((facet, item) for facet in ITEMS for item in ITEMS[facet])]
    loyal = np.array([[0.7, 0.3], [0.3, 0.7]])
    model = LatentTreeModel(edges)
    model.add_cpds(tabular_cpd("A", None, np.full((1, 2), 0.5), states))
    model.add_cpds(*(tabular_cpd(child, parent, loyal, states) for parent, child in edges))
    return refitted(model, data)


def refitted(model, data, weights=None):
    return model.copy().fit(data, LatentTreeEM(warm_start=True, tol=1e-13, max_iter=5000), weights)
