"""What a row's weight means: a count of rows, or its share of a population."""

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.data.messages import quote, warn

WEIGHT_TYPES = ("count", "survey")


def check_weight_type(weight_type: object) -> None:
    if not isinstance(weight_type, str) or weight_type not in WEIGHT_TYPES:
        raise ValueError(f"weight_type must be 'survey' or 'count', got {quote(weight_type)}.")


def scaled_weights(weights: Floats, weight_type: str | None) -> Floats:
    """How many rows each row counts as.

    Counts stay as they are, and None stands for counts. Survey weights are scaled to sum to Kish's
    effective sample size, (sum of w)² / (sum of w²), so that their own scale does not matter.
    """
    if weight_type is not None:
        check_weight_type(weight_type)
    if weight_type != "survey" or not weights.any():
        return weights
    relative = weights / weights.max()  # so that squares neither overflow nor vanish
    return relative * (relative.sum() / np.square(relative).sum())


def warn_of_survey_weights(weights: Floats, cells: Floats, is_categorical: bool) -> None:
    """Point out weights that are about to be taken for counts, but seem to scale up a sample.

    `cells` is [column, row], and `is_categorical` says whether every column is.
    """
    rows = np.flatnonzero(weights)
    counted = weights[rows]
    if counted.mean() < 3:
        return
    if (counted == np.rint(counted)).all():
        # A frequency table is short, or has rare patterns, or lists each pattern once.
        if len(rows) < 100 or counted.mean() < 10 or np.mean(counted <= 2) > 0.05:
            return
        if is_categorical and _are_distinct(cells[:, rows]):
            return
    warn(
        f"The weights look like survey weights: they make {len(rows):,} rows count as "
        f"{counted.sum():,.0f}, which yields far too many clusters. Use FacetFinder (the command "
        "`find`), to which their scale does not matter, or divide them by their mean."
    )


def _are_distinct(cells: Floats) -> bool:
    return np.unique(np.nan_to_num(cells, nan=-1), axis=1).shape[1] == cells.shape[1]
