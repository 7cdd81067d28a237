"""Columns that are sums or means of others, and sets of columns with a constant sum.

Regression on a sample of rows proposes the terms; `exactness` then judges them on all rows.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.exactness import (
    LEAST_CONFIRMED_IN_DIGITS,
    is_banding,
    is_function,
    is_within_rounding,
    rounding_of,
)
from pgm_facets.data.scales import MAX_STEPS

_RIDGE = 1e-10
_LEAST_EXPLAINED = 0.6  # of its variance; a mean that is rounded to whole points can be near this
_LEAST_T = 4.0
_MOST_COLUMNS = 2_000

#: All the rows of a column, as numbers.
Reader = Callable[[int], Floats]


class Sum(NamedTuple):
    """`column` is a constant plus the `terms` times their `slopes`, perhaps rounded."""

    column: int
    terms: list[int]
    slopes: Floats
    #: Whether it only rises with that sum, in steps of its own.
    is_coarse: bool = False

    @property
    def is_plain(self) -> bool:
        return bool(np.allclose(np.abs(self.slopes), abs(self.slopes[0])))

    @property
    def is_constant(self) -> bool:
        """Whether the column and the terms add up to the same in every row."""
        return len(self.terms) > 1 and bool(np.allclose(self.slopes, -1))


def find_sums(columns: Sequence[int], sample: Floats, read: Reader) -> Iterator[Sum]:
    """Each sum among `columns`, of which `sample` is [column, row]. A sum is no later term."""
    if not 2 < len(columns) <= min(_MOST_COLUMNS, sample.shape[1] - LEAST_CONFIRMED_IN_DIGITS):
        return
    correlations = _correlations(sample)
    precision = _inverse(correlations)
    alive, untried = np.ones(len(columns), bool), correlations.diagonal() > 0
    observed = 1 - np.isnan(sample).mean(axis=1)
    # Missing cells stand at the mean, and so go unexplained.
    while (
        is_open := alive & untried & (precision.diagonal() * (1 - _LEAST_EXPLAINED * observed) > 1)
    ).any():
        # Of the columns in a sum, the others explain the total best.
        place = int(np.argmax(precision.diagonal() * is_open))
        untried[place] = False
        if observed.min() == 1 and _exceeds_rounding(1 / precision[place, place], sample[place]):
            continue
        places = np.flatnonzero(alive)
        own, n_rows = precision[np.ix_(places, places)], int(observed[place] * sample.shape[1])
        if observed[place] < 0.9:  # a total that lacks any row with a missing term
            own = _inverse(_correlations(sample[np.ix_(places, ~np.isnan(sample[place]))]))
        likely = _likely_terms(own, int(np.searchsorted(places, place)), n_rows - len(places))
        terms = _needed_terms(sample, place, places[likely])
        if len(terms) < 2:
            continue
        found = fit_sum(columns[place], [columns[j] for j in terms], sample[[place, *terms]], read)
        if found is not None:
            yield found
            gone = columns.index(found.column)
            alive[gone], untried[place] = False, True
            precision[np.ix_(alive, alive)] = _inverse(correlations[np.ix_(alive, alive)])


def fit_sum(column: int, terms: list[int], sample: Floats, read: Reader) -> Sum | None:
    """The sum that holds in all rows, if any. `sample` is [the column and then its terms, row]."""
    sample = sample[:, ~np.isnan(sample).any(axis=0)]
    if sample.shape[1] <= len(sample) or not (spreads := sample.std(axis=1)).all():
        return None
    precision = _inverse(_correlations(sample))
    slopes = -precision[0, 1:] / precision[0, 0] * spreads[0] / spreads[1:]
    signs, roundings = np.sign(slopes), np.array([rounding_of(cells) for cells in sample])
    is_measured = np.array([len(np.unique(cells)) > MAX_STEPS for cells in sample])
    roundings[1:] *= is_measured[1:]  # an answer on a scale is exact

    def holds(slopes: Floats, n_fitted: int) -> bool:
        rounding = roundings[0] + np.abs(slopes) @ roundings[1:]
        if (np.abs(slopes) == 1).all() and (len(terms) == 1 or is_measured.sum() < 2):
            rounding = 0  # nothing was there to round
        return is_within_rounding(
            sample[0], slopes @ sample[1:], rounding, n_fitted
        ) and is_within_rounding(read(column), _total(terms, slopes, read), rounding, n_fitted)

    is_level = np.abs(slopes).max() < 2 * np.abs(slopes).min()
    for size in (1, 1 / len(terms)) if is_level else ():
        if holds(signs * size, 0):
            return _solved_for_total(Sum(column, terms, signs * size), spreads)
    # With free slopes, each point of a smooth curve is a sum of its neighbours. In a true sum each
    # term adds something that the others lack.
    own_parts = (
        np.abs(slopes) * spreads[1:] / np.sqrt(_inverse(_correlations(sample[1:])).diagonal())
    )
    is_rescaled = not np.allclose(np.abs(slopes), 1, atol=0.01)
    if (
        is_rescaled
        and is_measured[0]
        and own_parts.min() > spreads[0] / 50
        and holds(slopes, len(terms))
    ):
        return _solved_for_total(Sum(column, terms, slopes), spreads)
    if is_level and len(terms) > 1 and _is_coarse_sum(sample[0], signs @ sample[1:]):
        is_exact = _is_coarse_sum(read(column), _total(terms, signs, read))
        return Sum(column, terms, signs / len(terms), is_coarse=True) if is_exact else None
    return None


def _total(terms: list[int], slopes: Floats, read: Reader) -> Floats:
    return np.asarray(sum(slope * read(term) for term, slope in zip(terms, slopes, strict=True)))


def _is_coarse_sum(column: Floats, total: Floats) -> bool:
    """Whether a column is a total in coarser steps, as a rounded mean is."""
    total = total.round(9)
    has_few_steps = len(np.unique(total[~np.isnan(total)])) <= 10  # too few to tell a gap
    is_banded = has_few_steps or is_banding(column, total, is_ordered=True)
    return is_banded and is_function(column, total)


def _solved_for_total(found: Sum, spreads: Floats) -> Sum:
    """The same relation, solved for the column that was most likely computed from the others."""
    columns, slopes = np.array([found.column, *found.terms]), np.r_[-1, found.slopes]
    if len(columns) == 2:
        return found
    total, last = int(np.argmax(np.abs(slopes) * spreads)), int(columns.argmax())
    is_difference = len(columns) == 3 and total == np.argsort(columns)[1]  # before, after, change
    chosen = total if _is_total(slopes, total) and not is_difference else last
    rest = [j for j in np.argsort(columns) if j != chosen]
    return Sum(int(columns[chosen]), columns[rest].tolist(), -slopes[rest] / slopes[chosen])


def _is_total(slopes: Floats, place: int) -> bool:
    """Whether, in a combination that is constant, one column stands against like others."""
    others = np.delete(slopes, place) / -slopes[place]
    is_level = np.ptp(np.abs(others)) < 1e-3 * np.abs(others).max()
    return bool((others > 0).all() or (is_level and (others > 0).any()))


def _exceeds_rounding(unexplained: float, cells: Floats) -> bool:
    return unexplained > 1 / 400 and np.sqrt(unexplained) * cells.std() > rounding_of(cells)


def _needed_terms(sample: Floats, place: int, terms: Ints) -> Ints:
    """Drop the weakest of the `terms` until each is needed, in the rows that have them all."""
    cells = sample[[place, *terms]]
    cells = cells[:, ~np.isnan(cells).any(axis=0)]
    n_spare = cells.shape[1] - len(cells)
    if n_spare < LEAST_CONFIRMED_IN_DIGITS:
        return terms[:0]
    correlations, kept = _correlations(cells), np.arange(len(cells))
    while len(kept) > 1:
        precision = _inverse(correlations[np.ix_(kept, kept)])
        if _exceeds_rounding(1 / precision[0, 0], cells[0]):
            return terms[:0]
        gains = precision[0, 1:] ** 2 / precision.diagonal()[1:]
        gains /= precision[0, 0] * np.maximum(precision[0, 0] - gains, 1)  # in explained variance
        if gains.min() > max(_LEAST_T**2 / n_spare / precision[0, 0], 100 * _RIDGE):
            break
        kept = np.delete(kept, 1 + gains.argmin())
    return terms[kept[1:] - 1]


def _likely_terms(precision: Floats, place: int, n_spare: int) -> Ints:
    """The columns that count in the regression of the one at `place` on all the others."""
    squares = precision[place] ** 2 / precision[place, place] / precision.diagonal()
    is_likely = n_spare * squares > _LEAST_T**2 * (1 - squares)
    # Terms that are sums of each other share a slope, so that none is significant.
    is_tangled = precision.diagonal() > 100
    is_likely |= is_tangled & (np.abs(precision[place]) > 0.02 * precision[place, place])
    is_likely[place] = False
    return np.flatnonzero(is_likely)


def _correlations(sample: Floats) -> Floats:
    """With each missing cell at its column's mean."""
    missing = np.isnan(sample)
    means = np.nansum(sample, axis=1) / np.maximum((~missing).sum(axis=1), 1)
    centred = np.where(missing, 0, sample - means[:, None])
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    centred /= np.where(lengths > 0, lengths, 1)
    return centred @ centred.T


def _inverse(correlations: Floats) -> Floats:
    ridged = correlations.copy()
    np.fill_diagonal(ridged, 1 + _RIDGE)
    return np.asarray(np.linalg.inv(ridged), float)
