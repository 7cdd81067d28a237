"""What sets each cluster of a facet apart, in numbers."""

import numbers
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets._arguments import check_count
from pgm_facets._arrays import Floats
from pgm_facets.data.fallback import SURVEY
from pgm_facets.data.messages import quote_all
from pgm_facets.interpret.arguments import check_model, tidy
from pgm_facets.interpret.curves import COVERAGE, Information
from pgm_facets.interpret.distributions import Distributions, pooled
from pgm_facets.interpret.intervals import check_confidence
from pgm_facets.interpret.profile_errors import on_the_rows
from pgm_facets.interpret.study import Study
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
    weight_type: str = SURVEY,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Each cluster's means or category shares, beside those of all rows.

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
        Without it, the figures are the model's. With it, they are those of these rows, and gain
        intervals: each column is refitted to them in its turn, and so are the sizes.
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

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret
    >>> iris = load_iris(as_frame=True).data
    >>> model = LatentTreeModel([("kind", Pouch(iris.columns))])
    >>> model = model.fit(iris, LatentTreeEM(random_state=0))
    >>> table = interpret.profiles(model, "kind", columns=["petal length (cm)"])
    >>> table["value"].round(1).tolist()
    [4.9, 1.5]
    """
    check_model(model, facet)
    check_confidence(confidence)
    if data is not None:
        study = Study(model, data, sample_weight, weight_type)
        return study_profiles(study, facet, columns, coverage, max_columns, confidence)
    if sample_weight is not None:
        raise ValueError("sample_weight needs data: pass the rows that the weights belong to.")
    known = Information(model)
    return tabulate_profiles(known, facet, _chosen(known, facet, columns, coverage, max_columns))


def study_profiles(
    study: Study, facet: Hashable, columns: Any, coverage: float, most: int, confidence: float
) -> pd.DataFrame:
    """See `profiles` with `data`."""
    study.check_facet(facet)
    check_confidence(confidence)
    columns = _chosen(study.known, facet, columns, coverage, most)
    return on_the_rows(tabulate_profiles(study.known, facet, columns), study, facet, confidence)


def _chosen(
    known: Information, facet: Hashable, columns: Any, coverage: float, most: int
) -> list[Hashable]:
    check_count("max_columns", most)
    if not (isinstance(coverage, numbers.Real) and 0 < coverage <= 1):
        raise ValueError(f"coverage must be a share above 0 and at most 1, not {coverage!r}.")
    if columns is None:
        columns, _ = known.leading(facet, most, coverage)
    columns = list(dict.fromkeys([columns] if isinstance(columns, str) else columns))
    if unknown := [column for column in columns if column not in known.home]:
        raise ValueError(f"These are not columns of the model: {quote_all(unknown)}.")
    return columns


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
