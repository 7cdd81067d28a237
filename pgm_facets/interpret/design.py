"""How the rows were drawn: in sampling units, within strata.

An estimate's variance is that of its units' summed influences about their stratum's mean (Binder,
1983). Units are taken to be drawn with replacement, as survey programs do by default.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.cells import factorize
from pgm_facets.data.messages import quote, quote_all


@dataclass(frozen=True, eq=False)
class Design:
    """The units and strata of the rows of positive weight."""

    units: Ints  # [row]
    strata: Ints  # [unit]
    counts: Floats  # [unit] 1, unless it is a counted row, which stands for so many units
    has_psu: bool  # whether a unit may hold several rows

    @classmethod
    def of(cls, strata: Any, psu: Any, weights: Floats, is_survey: bool) -> "Design | None":
        """From a label for each row, of any weight; None if there are neither strata nor units.

        A unit whose rows all have weight 0 was drawn all the same, so it still counts.
        """
        if strata is None and psu is None:
            return None
        is_counted = weights > 0
        stratum_of, stratum_names = _codes(strata, "strata", is_counted)
        if psu is None:
            counts = np.ones(is_counted.sum()) if is_survey else weights[is_counted]
            design = cls(np.arange(len(counts)), stratum_of[is_counted], counts, False)
        else:
            unit_of, unit_names = _codes(psu, "psu", is_counted)
            is_known = (unit_of >= 0) & (stratum_of >= 0)
            units, homes = np.unique([unit_of[is_known], stratum_of[is_known]], axis=1)
            _check_nesting(units, homes, unit_names, stratum_names)
            places = np.searchsorted(units, unit_of[is_counted])
            design = cls(places, homes, np.ones(len(units)), True)
        _check_sizes(design.n_drawn, stratum_names if strata is not None else None)
        return design

    @cached_property
    def n_drawn(self) -> Floats:
        """The number of units in each stratum."""
        return np.bincount(self.strata, self.counts).astype(float)

    def shifts(self, weighted: Floats) -> Floats:
        """See `Sample.shifts`. The influences [row, estimate] are already `weighted`."""
        totals = self._sums[0] @ weighted
        n_drawn, counts = self.n_drawn[self.strata, None], self.counts[:, None]
        means = (self._sums[1] @ totals)[self.strata] / n_drawn
        return (totals / counts - means) * np.sqrt(counts * n_drawn / (n_drawn - 1))

    @cached_property
    def _sums(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """[unit, row] and [stratum, unit]"""
        return _summing(self.units, len(self.strata)), _summing(self.strata, len(self.n_drawn))

    def degrees_of_freedom(self, rows: Any = slice(None)) -> float:
        """Units less strata, among those that hold the `rows` (Korn and Graubard, 1999)."""
        units = np.unique(self.units[rows])
        return max(1.0, self.counts[units].sum() - len(np.unique(self.strata[units])))

    def resample(self, rng: np.random.Generator) -> Floats:
        """A factor for each row's weight, from a bootstrap of whole units (Rao and Wu, 1988)."""
        factors = np.empty(len(self.strata))
        for stratum in np.unique(self.strata):
            own, n = self.strata == stratum, self.n_drawn[stratum]
            drawn = rng.multinomial(round(n) - 1, self.counts[own] / n)
            factors[own] = drawn / self.counts[own] * n / (round(n) - 1)
        return factors[self.units]


def _summing(codes: Ints, n_codes: int) -> sparse.csr_array:
    places = codes, np.arange(len(codes))
    return sparse.csr_array((np.ones(len(codes)), places), shape=(n_codes, len(codes)))


def label_column(labels: Any, argument: str, n_rows: int) -> pd.Series:
    """One label for each row, matched by position."""
    if np.ndim(labels) != 1 or len(labels) != n_rows:
        raise ValueError(
            f"{argument} has shape {np.shape(labels)}; name a column, or give one label for each "
            f"of {n_rows:,} rows."
        )
    return labels if isinstance(labels, pd.Series) else pd.Series(labels, name=argument)


def _codes(labels: Any, argument: str, is_counted: np.ndarray) -> tuple[Ints, list]:
    if labels is None:
        return np.zeros(len(is_counted), np.int64), [None]
    column = label_column(labels, argument, len(is_counted))
    codes, names = factorize(column)
    if (lacking := is_counted & (codes < 0)).any():
        raise ValueError(
            f"{argument} is missing in the rows {quote_all(column.index[lacking])}. Fill it in, or "
            "give these rows a weight of 0."
        )
    return codes.astype(np.int64), names


def _check_nesting(units: Ints, strata: Ints, unit_names: list, stratum_names: list) -> None:
    """`units` and `strata` are the distinct pairs, sorted by unit."""
    if len(split := units[1:][np.diff(units) == 0]):
        homes = quote_all(stratum_names[stratum] for stratum in strata[units == split[0]])
        raise ValueError(
            f"The sampling unit {quote(unit_names[split[0]])} is in the strata {homes}, but a unit "
            "lies in one stratum. If units are numbered afresh in each, join the two labels into "
            "one for psu."
        )


def _check_sizes(n_drawn: Floats, names: list | None) -> None:
    if not len(lonely := np.flatnonzero((n_drawn > 0) & (n_drawn < 2))):
        return
    if names is None:
        raise ValueError("psu has only one sampling unit, and a variance needs at least two.")
    raise ValueError(
        f"{'The stratum' if len(lonely) == 1 else 'Each of the strata'} "
        f"{quote_all(names[i] for i in lonely)} has only one sampling unit, and a variance needs "
        "two in each stratum. Merge it with a similar stratum."
    )
