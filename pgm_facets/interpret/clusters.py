"""What sets each cluster of a facet apart, in numbers."""

import numbers
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets._arguments import check_count
from pgm_facets._arrays import Floats
from pgm_facets.data.messages import quote_all
from pgm_facets.interpret.arguments import check_model, tidy
from pgm_facets.interpret.curves import COVERAGE, Information
from pgm_facets.interpret.distributions import Distributions, pooled
from pgm_facets.interpret.intervals import critical_value
from pgm_facets.interpret.profile_errors import with_intervals
from pgm_facets.interpret.sample import Sample
from pgm_facets.models.tree import LatentTree

MAX_COLUMNS = 10


def profiles(
    model: LatentTree,
    facet: Hashable,
    *,
    columns: Iterable[Hashable] | None = None,
    coverage: float = COVERAGE,
    max_columns: int = MAX_COLUMNS,
    data: Any = None,
    sample_weight: Any = None,
    weight_type: str = "survey",
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Each cluster's means or category shares, beside those of all rows, as the model has them.

    Parameters
    ----------
    model : LatentTreeModel
    facet : a latent of the model
    columns : list, optional
        Any columns of the model. By default the first of the facet's `information_curves`.
    coverage : float, default=0.95
        Without `columns`, take as many as cover this share of the facet's information ...
    max_columns : int, default=10
        ... but no more than this.
    data : DataFrame or 2-D array, optional
        The rows that the model was learned from. With them, the table gains intervals.
    sample_weight, weight_type, confidence
        As for `outcomes`.

    Returns
    -------
    pandas.DataFrame
        A row for each column, category and cluster, in that order, with:

        - ``cluster``, and ``size``: its share of all rows.
        - ``column``, and ``category``: None for a continuous column.
        - ``value``: the column's mean, or the category's share, in the cluster.
        - ``std``: the standard deviation in the cluster; NaN for a category.
        - ``overall`` and ``overall_std``: the same two for all rows.
        - With `data`: the ``std_error`` of the value and its interval from ``low`` to ``high``, and
          likewise ``size_std_error``, ``size_low`` and ``size_high``.
    """
    check_model(model, facet)
    check_count("max_columns", max_columns)
    if not (isinstance(coverage, numbers.Real) and 0 < coverage <= 1):
        raise ValueError(f"coverage must be a share above 0 and at most 1, not {coverage!r}.")
    z = critical_value(confidence)
    if data is None and sample_weight is not None:
        raise ValueError("sample_weight needs data: pass the rows that the weights belong to.")
    information = Information(model)
    if columns is None:
        columns, _ = information.leading(facet, max_columns, coverage)
    columns = list(dict.fromkeys([columns] if isinstance(columns, str) else columns))
    if unknown := [column for column in columns if column not in information.home]:
        raise ValueError(f"These are not columns of the model: {quote_all(unknown)}.")
    table = tabulate_profiles(information, facet, columns)
    if data is None:
        return table
    sample = Sample.of(model, data, sample_weight, weight_type)
    return with_intervals(table, information, facet, sample, z)


def tabulate_profiles(
    known: Distributions, facet: Hashable, columns: Sequence[Hashable]
) -> pd.DataFrame:
    """See `profiles`."""
    clusters, sizes = known.states[facet], known.sizes[facet]
    records = [
        (cluster, size, column, category, value, std, overall, overall_std)
        for column in columns
        for category, values, stds, overall, overall_std in _statistics(known, facet, column)
        for cluster, size, value, std in zip(clusters, sizes, values, stds, strict=True)
    ]
    names = ["cluster", "size", "column", "category", "value", "std", "overall", "overall_std"]
    return tidy(records, names[:4], names[4:]).astype({"size": float})


def _statistics(
    known: Distributions, facet: Hashable, column: Hashable
) -> Iterator[tuple[Hashable, Floats, Floats, float, float]]:
    sizes = known.sizes[facet]
    if column in known.states:
        for category, shares in zip(
            known.states[column], known.shares(facet, column).T, strict=True
        ):
            yield category, shares, np.full(len(sizes), np.nan), float(sizes @ shares), np.nan
    else:
        means, variances = known.moments(facet, column)
        (overall,), (variance,) = pooled(sizes[None], means, variances)
        yield None, means, np.sqrt(variances), overall, np.sqrt(variance)
