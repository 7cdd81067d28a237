"""Profiles and relations as grids of shaded figures, for the pictures and the report alike."""

import math
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.display.contrasts import level_values, typical_answers
from pgm_facets.display.plots.colors import PAPER, contrast_color, share_color
from pgm_facets.display.wording import category_name, number_text, percent_text
from pgm_facets.factors.tabular import conditional
from pgm_facets.interpret.distributions import Distributions, pooled

_MOST_CATEGORIES = 10


class Cell(NamedTuple):
    figure: str
    color: str = PAPER
    spread: str = ""  # such as "±0.4", or "(poor: 12%)"


class Row(NamedTuple):
    name: Hashable
    category: Hashable | None
    cells: list[Cell]


def profile_rows(
    known: Distributions, facet: Hashable, columns: Iterable[Hashable], order: list[int]
) -> list[Row]:
    """A row for each number, scale or category: first all rows, then the clusters in `order`."""
    rows = []
    for column in columns:
        if known.has_order(column):
            rows.append(Row(column, None, _level_cells(known, facet, column)))
        if column in known.states:
            rows += _category_rows(known, facet, column)
    return [row._replace(cells=[row.cells[0], *(row.cells[1 + i] for i in order)]) for row in rows]


def _level_cells(known: Distributions, facet: Hashable, column: Hashable) -> list[Cell]:
    """Means and standard deviations. A scale of words has its median answer instead."""
    sizes = conditional(known.sizes[facet] * known.answered(facet, column))
    mixing = np.vstack([sizes, np.eye(len(sizes))])  # [all rows and each cluster, cluster]
    means, variances = pooled(mixing, *known.moments(facet, column))
    shades = [PAPER, *map(contrast_color, (means[1:] - means[0]) / (variances[0] ** 0.5 or 1))]
    unit = variances[0] ** 0.5
    if column in known.states:
        shares, values = mixing @ known.level_shares(facet, column), level_values(known, column)
        if values is None:
            answers = zip(typical_answers(known, column, shares, shares[0]), shades, strict=True)
            return [Cell(median, shade, more and f"({more})") for (median, more), shade in answers]
        (means, variances), unit = pooled(shares, values, np.zeros(1)), np.ptp(values) / 2
    return [
        Cell(number_text(mean, unit), shade, f"±{number_text(variance**0.5, unit)}")
        for mean, variance, shade in zip(means, variances, shades, strict=True)
    ]


def _category_rows(known: Distributions, facet: Hashable, column: Hashable) -> Iterator[Row]:
    """The categories that stand outside any scale."""
    sizes, shares = known.sizes[facet], known.shares(facet, column)
    first = known.schema.traits_of(column).n_levels if known.has_order(column) else 0
    for i in telling_categories(sizes, shares, first):
        category = category_name(known.schema, column, known.states[column][i])
        yield Row(column, category, share_cells(sizes, shares[:, i]))


def telling_categories(sizes: Floats, shares: Floats, first: int = 0) -> list[int]:
    """Of two categories the second says it all. Of very many, keep those that differ most."""
    first = 1 if shares.shape[1] == 2 else first
    differences = sizes @ np.abs(shares - sizes @ shares)  # [category]
    return sorted(first + np.argsort(differences[first:], kind="stable")[-_MOST_CATEGORIES:])


def share_cells(sizes: Floats, shares: Floats) -> list[Cell]:
    """One category's share of all rows, and then of each cluster."""
    overall = float(sizes @ shares)
    unit = math.sqrt(max(overall * (1 - overall), 1e-4))  # that of a yes-or-no column
    cells = [Cell(percent_text(s), contrast_color((s - overall) / unit)) for s in shares]
    return [Cell(percent_text(overall)), *cells]


def relation_rows(relation: pd.DataFrame) -> list[Row]:
    """A row for each cluster that is given. One that no row is in has empty cells."""
    return [
        Row(cluster, None, [_share_cell(share) for share in shares])
        for cluster, shares in zip(relation.index, relation.to_numpy(), strict=True)
    ]


def _share_cell(share: float) -> Cell:
    return Cell("") if math.isnan(share) else Cell(percent_text(share), share_color(share))
