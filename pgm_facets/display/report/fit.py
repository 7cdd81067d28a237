"""What the report says about the rows, as opposed to the model."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from pgm_facets.data.weights import scaled_weights
from pgm_facets.interpret.study import Study


class Fit(NamedTuple):
    n_rows: int
    total_weight: float | None  # None if every row counts once; effective, for survey weights
    n_impossible: int  # rows to which the model gives probability 0
    n_parameters: int
    bic_score: float
    missing: dict[Hashable, float]  # column -> its share of missing cells


def measure_fit(study: Study) -> Fit:
    """Rows of weight 0 are not counted."""
    table, n_parameters = study.table, study.model.n_parameters
    counted, weights = table.weights > 0, scaled_weights(table.weights, study.weight_type)
    log_likelihood = float(weights[counted] @ study.beliefs.log_likelihood[counted])
    return Fit(
        n_rows=int(counted.sum()),
        total_weight=None if (weights[counted] == 1).all() else float(weights.sum()),
        n_impossible=int(counted.sum() - np.count_nonzero(study.weights)),
        n_parameters=n_parameters,
        bic_score=log_likelihood - n_parameters / 2 * math.log(weights.sum()),
        missing={
            column: float(np.isnan(cells[counted]).mean())
            for column, cells in zip(table.schema.columns, table.cells, strict=True)
        },
    )
