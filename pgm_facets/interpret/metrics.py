"""How facets, labels and columns agree on the rows of a table (Poon et al., 2013, section 8)."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pgm_facets._arguments import check_count
from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.encoded import Table
from pgm_facets.data.frames import as_frame
from pgm_facets.data.messages import quote, quote_all, warn
from pgm_facets.data.table import encode_table
from pgm_facets.inference.batch import Propagator
from pgm_facets.interpret.arguments import check_model, index_of
from pgm_facets.interpret.entropy import nmi
from pgm_facets.models.tree import LatentTree


def facet_nmi(model: LatentTree, data: Any, labels: Any, sample_weight: Any = None) -> pd.Series:
    """The soft normalised mutual information between known classes and each facet.

    A row counts towards every cluster by its probability. The mutual information is divided by
    the geometric mean of the two entropies: 1 is the same partition, 0 an unrelated one.

    Parameters
    ----------
    model : LatentTreeModel
    data : DataFrame or 2-D array
    labels : array-like of shape (n_rows,), or the name of a column of `data`
        Matched to the rows by position. Rows without a label are left out, with a warning.
    sample_weight : array-like of shape (n_rows,), optional

    Returns
    -------
    pandas.Series
        By facet, in the order of ``model.facets``.

    References
    ----------
    Poon, Zhang, Liu and Liu (2013). Model-based clustering of high-dimensional data: variable
    selection versus facet determination. International Journal of Approximate Reasoning 54.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret
    >>> iris, species = load_iris(return_X_y=True, as_frame=True)
    >>> model = LatentTreeModel([("kind", Pouch(iris.columns))])
    >>> model = model.fit(iris, LatentTreeEM(latent_card={"kind": 3}, random_state=0))
    >>> interpret.facet_nmi(model, iris, species).round(1).to_dict()
    {'kind': 0.9}
    """
    check_model(model)
    table = encode_table(data, model.schema, sample_weight)
    classes = _class_codes(data, labels, table.weights)
    scores = [nmi(_cross(classes, rows)) for rows in weighted_posteriors(model, table).values()]
    return pd.Series(scores, index_of(model.facets, "facet"), dtype=float, name="nmi")


def best_facet(model: LatentTree, data: Any, labels: Any, sample_weight: Any = None) -> Hashable:
    """The facet that matches known classes best.

    Parameters
    ----------
    model, data, labels, sample_weight
        As for `facet_nmi`.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret
    >>> iris, species = load_iris(return_X_y=True, as_frame=True)
    >>> model = LatentTreeModel([("kind", Pouch(iris.columns))])
    >>> model = model.fit(iris, LatentTreeEM(latent_card={"kind": 3}, random_state=0))
    >>> interpret.best_facet(model, iris, species)
    'kind'
    """
    scores = facet_nmi(model, data, labels, sample_weight)
    if scores.empty:
        raise ValueError("The model has no facet, so none can match the labels.")
    return model.facets[scores.to_numpy().argmax()]


def feature_curves(
    model: LatentTree,
    data: Any,
    by: Any = None,
    *,
    sample_weight: Any = None,
    n_bins: int = 10,
) -> pd.DataFrame:
    """The NMI between a partition of the rows and each column, measured on `data`.

    A facet whose curve follows that of a label is about the same columns as the label.

    Parameters
    ----------
    model : LatentTreeModel
    data : DataFrame or 2-D array
        A missing cell leaves its row out for that column alone.
    by : facet, name of a column of `data`, or array-like of shape (n_rows,), optional
        The partition. By default each facet in turn.
    sample_weight : array-like of shape (n_rows,), optional
    n_bins : int, default=10
        Continuous columns are cut into this many bins of equal width.

    Returns
    -------
    pandas.DataFrame
        A row for each modelled column, in the table's order, and a column for each partition.

    References
    ----------
    Poon, Zhang, Liu and Liu (2013). Model-based clustering of high-dimensional data: variable
    selection versus facet determination. International Journal of Approximate Reasoning 54.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret
    >>> iris = load_iris(as_frame=True).data
    >>> model = LatentTreeModel([("kind", Pouch(iris.columns))])
    >>> model = model.fit(iris, LatentTreeEM(random_state=0))
    >>> interpret.feature_curves(model, iris)["kind"].idxmin()
    'sepal width (cm)'
    """
    check_model(model)
    check_count("n_bins", n_bins)
    table = encode_table(data, model.schema, sample_weight)
    partitions: dict[Hashable, Any]  # each [row, cluster], weighted
    if by is None or (pd.api.types.is_hashable(by) and by in model.facets):
        partitions = weighted_posteriors(model, table)
        partitions = partitions if by is None else {by: partitions[by]}
    else:
        name = by if _is_name(data, by) else getattr(by, "name", None)
        classes = _indicators(_class_codes(data, by, table.weights))
        partitions = {"label" if name is None else name: classes * table.weights[:, None]}
    curves = []
    for column, cells in zip(table.schema.columns, table.cells, strict=True):
        cells = np.where(table.weights > 0, cells, np.nan)
        positions = cells if column in table.schema.states else _bins(cells, n_bins)
        codes = np.nan_to_num(positions, nan=-1).astype(np.int64)
        curves.append([nmi(_cross(codes, rows)) for rows in partitions.values()])
    return pd.DataFrame(
        curves, index_of(table.schema.columns, "column"), index_of(partitions, None)
    )


def weighted_posteriors(model: LatentTree, table: Table) -> dict[Hashable, Floats]:
    """Each row's weight, shared among the clusters of each facet, as [row, state]."""
    cells = dict(zip(table.schema.columns, table.cells, strict=True))
    beliefs = Propagator(model).run(cells, len(table.weights))
    impossible = np.isinf(beliefs.log_likelihood) & (table.weights > 0)
    if impossible.any():
        raise ValueError(
            f"The model gives probability 0 to the rows {quote_all(table.index[impossible])}, so "
            "they are in no cluster. Correct them, or give them a sample_weight of 0."
        )
    return {
        facet: np.nan_to_num(beliefs.posteriors[facet]) * table.weights[:, None]
        for facet in model.facets
    }


def _is_name(data: Any, labels: Any) -> bool:
    if isinstance(labels, tuple):  # either a name in a MultiIndex, or the labels themselves
        return labels in as_frame(data).columns
    return not pd.api.types.is_list_like(labels)


def _class_codes(data: Any, labels: Any, weights: Floats) -> Ints:
    """A number for each row's label, and -1 where it has none."""
    if _is_name(data, labels):
        frame = as_frame(data)
        if labels not in frame.columns:
            raise ValueError(
                f"{quote(labels)} is not a column of the table. Name one of "
                f"{quote_all(frame.columns)}, or give a label for each row."
            )
        labels = frame[labels]
    values = np.asarray(labels, dtype=object)
    if values.shape not in (weights.shape, (*weights.shape, 1)):
        raise ValueError(
            f"The labels have shape {values.shape}; give one for each of {len(weights)} rows."
        )
    codes = pd.factorize(values.ravel())[0]
    unlabelled = codes[weights > 0] < 0
    if unlabelled.all():
        raise ValueError("No row has a label, so there is nothing to compare with.")
    if unlabelled.any():
        warn(f"Rows without a label are left out: {unlabelled.sum():,} of {len(unlabelled):,}.")
    return codes


def _bins(values: Floats, n_bins: int) -> Floats:
    seen = values[~np.isnan(values)]
    if not len(seen):
        return values
    cuts = np.linspace(seen.min(), seen.max(), n_bins + 1)[1:-1]
    return np.where(np.isnan(values), np.nan, np.digitize(values, cuts))


def _indicators(codes: Ints) -> sparse.csr_array:
    """[row, code], with an empty row for a code of -1."""
    rows = np.flatnonzero(codes >= 0)
    shape = len(codes), codes.max(initial=0) + 1
    return sparse.csr_array((np.ones(len(rows)), (rows, codes[rows])), shape=shape)


def _cross(codes: Ints, memberships: Any) -> Floats:
    """The weight in each [code, cluster], from dense or sparse `memberships[row, cluster]`."""
    counts = _indicators(codes).T @ memberships
    return counts.toarray() if sparse.issparse(counts) else counts
