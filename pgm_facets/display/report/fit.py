"""What the report says about the rows, as opposed to the model."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from pgm_facets._arrays import Ints
from pgm_facets.inference.prediction import propagate
from pgm_facets.models.tree import LatentTree


class Fit(NamedTuple):
    n_rows: int
    total_weight: float | None  # None if every row counts once
    n_impossible: int  # rows to which the model gives probability 0
    n_parameters: int
    bic_score: float
    members: dict[Hashable, Ints]  # facet -> the rows [cluster] that `predict` puts in each
    missing: dict[Hashable, float]  # column -> its share of missing cells


def measure_fit(model: LatentTree, data: Any, sample_weight: Any) -> Fit:
    """Propagate the rows once. Those of weight 0 are not counted."""
    table, beliefs = propagate(model, data, sample_weight)
    counted = table.weights > 0
    if not counted.any():
        raise ValueError("A report needs at least one row of data.")
    possible = counted & np.isfinite(beliefs.log_likelihood)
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
