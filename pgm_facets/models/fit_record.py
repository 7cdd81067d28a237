"""What a model remembers of how it was fitted, so that no later call has to be told again."""

from typing import Any

import numpy as np

from pgm_facets.data.encoded import Table
from pgm_facets.data.fallback import RELATIVE, SURVEY, Fallback
from pgm_facets.data.partitions import is_partitioned
from pgm_facets.models.tree import LatentTree


def weight_type_of(model: LatentTree, given: str = SURVEY) -> str:
    """What weights mean: as `given` by the caller, or else as in the fit."""
    if not isinstance(given, Fallback):
        return given
    return (model._fit_record | model._finder_settings).get("weight_type", str(given))


def bound_of(model: LatentTree, given: str = RELATIVE) -> str:
    """The covariance bound: as `given` by the caller, or else as in the fit."""
    if not isinstance(given, Fallback):
        return given
    return model._fit_record.get("covariance_bound", str(given))


def record_fit(model: LatentTree, sample_weight: Any, bound: str, rows: str = "") -> None:
    """Note a fit's bound, that its weights were counts, and the `fingerprint` of its rows.

    `FacetFinder` is told what its weights mean, and has recorded that. The other estimators take
    any weights for counts, but fractions are survey weights in disguise, so those go unrecorded.
    """
    record = model._fit_record
    for key in ("weight_type", "covariance_bound", "rows"):
        record.pop(key, None)
    # Any other model is a maximum of the likelihood, and that shows its rows well enough.
    if rows and model._finder_settings:
        record["rows"] = rows
    if not model._finder_settings and _are_counts(sample_weight):
        record["weight_type"] = "count"
    if bound != RELATIVE:
        record["covariance_bound"] = bound


def fingerprint(table: Table) -> str:
    """What tells weighted rows from others, whatever their order and their columns' names."""
    shares = table.weights / table.weights.sum()
    means = table.cells @ shares
    for column in np.flatnonzero(np.isnan(means)):
        means[column] = np.nan_to_num(table.cells[column], nan=-1.0) @ shares
    return f"{np.count_nonzero(shares)} {np.arcsinh(np.abs(means)).sum():.8g}"


def _are_counts(sample_weight: Any) -> bool:
    if sample_weight is None or is_partitioned(sample_weight):
        return False
    weights = np.asarray(sample_weight)
    if not weights.ndim:  # a constant, or the name of a Dask column
        return False
    weights = weights.astype(float)
    return bool((weights == np.rint(weights)).all() and weights.max() > 1)
