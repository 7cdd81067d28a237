"""What the report says about the rows, as opposed to the model."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Ints
from pgm_facets.display.rows import Rows
from pgm_facets.models.tree import LatentTree


class Fit(NamedTuple):
    n_rows: int
    total_weight: float | None  # None if every row counts once
    n_impossible: int  # rows to which the model gives probability 0
    n_parameters: int
    bic_score: float
    members: dict[Hashable, Ints]  # facet -> the rows [cluster] that `predict` puts in each
    missing: dict[Hashable, float]  # column -> its share of missing cells


def measure_fit(model: LatentTree, rows: Rows) -> Fit:
    """Rows of weight 0 are not counted."""
    table, beliefs = rows.table, rows.beliefs
    counted, possible = table.weights > 0, rows.weights > 0
    total = float(table.weights.sum())
    log_likelihood = float(table.weights[counted] @ beliefs.log_likelihood[counted])
    return Fit(
        n_rows=int(counted.sum()),
        total_weight=None if (table.weights == 1).all() else total,
        n_impossible=int(counted.sum() - possible.sum()),
        n_parameters=model.n_parameters,
        bic_score=log_likelihood - model.n_parameters / 2 * math.log(total),
        members={
            facet: np.bincount(posterior.argmax(axis=1)[possible], minlength=posterior.shape[1])
            for facet, posterior in beliefs.posteriors.items()
        },
        missing={
            column: float(np.isnan(cells[counted]).mean())
            for column, cells in zip(table.schema.columns, table.cells, strict=True)
        },
    )
