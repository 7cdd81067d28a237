"""Compile or load the kernels before any clock starts, and before threads queue for them."""

from functools import cache

import numpy as np

from pgm_facets.data.encoded import Table
from pgm_facets.data.schema import Schema
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.tree import Tree
from pgm_facets.inference.leaves import to_moments
from pgm_facets.kernels import splits
from pgm_facets.kernels.notice import announce_compilation
from pgm_facets.kernels.pouch_scores import score_pouches, second_moments


@cache
def load_kernels() -> None:
    """Run each kernel of EM and the search on a table of two cells."""
    data = Dataset.of(Table(Schema(("x",)), np.array([[0.5, 1.5]]), np.ones(2)), "relative")
    moments = to_moments(np.zeros((1, 1)), np.ones((1, 1, 1)))
    fit = Fitting(Tree({0: np.ones(1)}, {0: {}}, {0: {data.pouch([0]): moments}}), data)
    first = np.zeros(1, np.int64)
    with announce_compilation():
        fit.run(1, 0.0)
        fit.flat.propagate(fit.rows)
        score_pouches(
            moments.reshape(1, 2, 2), np.ones(1), first, first, first + 1, data.coding.limits
        )
        second_moments(data.cells, first, data.weights)
        splits.cut(data.cells, data.weights, splits.MAIN_AXIS, np.zeros(splits.N_DRAWS + 1))
        splits.scatter(data.cells, data.weights, np.zeros(1), 0.0)
        splits.merge_by_ward(np.ones((1, 1)), np.ones(1), 1)
