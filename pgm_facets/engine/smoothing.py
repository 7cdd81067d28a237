"""Pseudo-counts added to a fitted tree's tables, so that it predicts new rows better.

The search's prior is weak, so that BIC judges the rows alone. It leaves a pair of a cluster and
a category that never met with a probability near zero, which one new row pays for dearly.
"""

import math
import numbers
from collections.abc import Iterator
from copy import copy

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.tree import Tree
from pgm_facets.inference.flat_tree import EStep, FlatTree
from pgm_facets.kernels.bounds import Restraints
from pgm_facets.kernels.em import maximize
from pgm_facets.kernels.notice import announce_compilation

Smoothing = float | str | None

_N_FOLDS = 10
_STRENGTHS = np.array([0.0, 1 / 64, 1 / 16, 1 / 4, 1 / 2, 1.0, 2.0, 4.0, 8.0])
_LAPLACE = 1.0


def check_smoothing(smoothing: object) -> None:
    """Raise unless `smoothing` is None, "auto" or a number of rows."""
    if smoothing is None or (isinstance(smoothing, str) and smoothing == "auto"):
        return
    is_number = isinstance(smoothing, numbers.Real) and not isinstance(smoothing, bool)
    if not (is_number and 0 <= smoothing < math.inf):  # type: ignore[operator]
        raise ValueError(f"smoothing must be None, 'auto' or a number from 0, not {smoothing!r}.")


def smoothed(tree: Tree, data: Dataset, smoothing: Smoothing) -> Tree:
    """The tree with `smoothing` as the pseudo-count of each cell of its tables. Pouches stay."""
    strength = strength_of(tree, data, smoothing)
    if not strength:
        return tree
    flat = with_pseudo_counts(tree, data.expect, strength, data.coding.limits)
    return Tree.from_branches(flat.split(flat.parameters))


def strength_of(tree: Tree, data: Dataset, smoothing: Smoothing) -> float:
    """The pseudo-count for each cell that `smoothing` stands for.

    "auto" takes the best by cross-validation. New rows are seldom as like the training rows as
    those are like each other, so it then goes on towards Laplace's one row for as long as that
    costs less than one standard error.
    """
    if smoothing != "auto":
        return float(smoothing or 0.0)
    scores, errors = _cross_validate(tree.flattened(), data)
    best = int(scores.argmax())
    losses = np.maximum.accumulate(scores[best] - scores[best:])
    tolerable = np.interp(errors[best], losses, _STRENGTHS[best:])
    return float(max(_STRENGTHS[best], min(tolerable, _LAPLACE)))


def with_pseudo_counts(tree: Tree, expect: EStep, strength: float, limits: Restraints) -> FlatTree:
    """One step of EM for the tables alone, with `strength` more rows for each cell."""
    flat = tree.flattened()
    counts = expect(flat)[1]
    return _Tables(flat, counts, limits).fitted(counts, strength)


class _Tables:
    """Where a flat tree's tables lie, and how pseudo-counts fall on them.

    In a leaf they fall evenly. Between two latents they fall as if those were independent, so
    that every cluster keeps its size.
    """

    def __init__(self, flat: FlatTree, counts: Floats, limits: Restraints) -> None:
        self._flat, self._limits = flat, limits
        self._rows = counts.copy()
        for _, _, table, leaves in flat.split(self._rows):
            independent = np.outer(table.sum(axis=1), table.sum(axis=0)) + 1e-100
            table[:] = independent / independent.mean()
            for leaf, block in leaves.items():
                block[:] = not leaf.is_pouch

    def fitted(self, counts: Floats, strength: float) -> FlatTree:
        flat, is_table = copy(self._flat), self._rows > 0
        parameters = np.where(is_table, counts + strength * self._rows, flat.parameters)
        with announce_compilation():
            maximize(flat.nodes, flat.columns, parameters, self._limits)
        flat.parameters = np.where(is_table, parameters, flat.parameters)
        return flat


def _cross_validate(flat: FlatTree, data: Dataset) -> tuple[Floats, Floats]:
    """[strength] the held-out log-likelihood, and its standard error.

    A fold's expected counts are taken off the total, so that nothing is fitted anew.
    """
    counts = data.expect(flat)[1]
    tables = _Tables(flat, counts, data.coding.limits)
    sums, squares = np.zeros((2, len(_STRENGTHS)))
    for fold in _folds(data):
        rest = counts - fold.expect(flat)[1]
        for i, strength in enumerate(_STRENGTHS):
            scores = tables.fitted(rest, strength).propagate(fold.rows).inside[0]
            sums[i] += fold.weights[0] @ scores
            squares[i] += fold.weights[0] @ scores**2
    return sums, np.sqrt(np.maximum(squares - sums**2 / data.total_weight, 0.0))


def _folds(data: Dataset) -> Iterator[Dataset]:
    """A row that counts as several is dealt out among the folds, as its copies would be."""
    weights, rng = data.weights[0], np.random.default_rng(0)
    n_copies = np.clip(np.round(weights), 1, 1e15).astype(np.int64)
    left = n_copies * (weights > 0)
    for n_folds in range(_N_FOLDS, 0, -1):
        dealt = rng.binomial(left, 1 / n_folds)
        left -= dealt
        if len(rows := np.flatnonzero(dealt)):
            yield data.take(rows, (weights * dealt / n_copies)[rows])
