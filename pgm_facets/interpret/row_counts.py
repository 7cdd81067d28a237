"""Each row's own part of the expected counts, which the E-step only gives as a sum."""

from collections.abc import Iterator

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.factors.gaussian import condition
from pgm_facets.inference.flat_tree import FlatTree
from pgm_facets.inference.imputation import _missing_patterns
from pgm_facets.inference.leaves import from_moments, to_moments
from pgm_facets.kernels.propagation import Record


def row_counts(flat: FlatTree, cells: Floats, record: Record, rows: slice) -> Floats:
    """[count, row] for some `rows`, given the `record` of a propagation with its messages."""
    blocks = _blocks(flat, cells[:, rows], Record(*(each[:, rows] for each in record)))
    return np.concatenate([block.reshape(-1, block.shape[-1]) for block in blocks])


def _blocks(flat: FlatTree, cells: Floats, record: Record) -> Iterator[Floats]:
    """[parent's state, entry, row] for each table and each leaf, in the parameters' order."""
    states, messages = flat.state_slices(), flat.message_slices()
    for latent, parent, table, leaves in flat.split(flat.parameters):
        posterior = np.exp(record.log_posterior[states[latent]])
        if parent is None:
            yield posterior
        else:
            above = record.log_posterior[states[parent]] - record.log_message[messages[latent]]
            with np.errstate(divide="ignore"):  # the links of a cross hold zeros
                log_table = np.log(table)[:, :, None]
            yield np.exp(above[:, None] + log_table + record.inside[states[latent]])
        for leaf, block in leaves.items():
            values = cells[list(leaf.columns)]
            if leaf.is_pouch:
                yield posterior[:, None] * _moments(block, values.T)
            else:
                yield posterior[:, None] * (values == np.arange(leaf.n_categories)[:, None])


def _moments(block: Floats, values: Floats) -> Floats:
    """E[z z' | state, the row's cells] as [state, entry, row]; zeros if it has none of them."""
    (n_rows, p), k = values.shape, len(block)
    moments = np.zeros((k, n_rows, block.shape[1]))
    is_missing = np.isnan(values)
    is_whole = ~is_missing.any(axis=1)
    if is_whole.any():
        moments[:, is_whole] = to_moments(values[is_whole], np.zeros((p, p)))
    for hidden, rows in _missing_patterns(is_missing & ~is_missing.all(axis=1, keepdims=True)):
        given = condition(*from_moments(block), ~hidden, values[np.ix_(rows, ~hidden)])
        for state, (means, covariance) in enumerate(zip(*given, strict=True)):
            filled, spread = values[rows], np.zeros((p, p))
            filled[:, hidden], spread[np.ix_(hidden, hidden)] = means, covariance
            moments[state, rows] = to_moments(filled, spread)
    return moments.transpose(0, 2, 1)
