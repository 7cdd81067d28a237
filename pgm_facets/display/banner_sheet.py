"""The banner and the classification table, laid out as a client expects them in a workbook."""

import math
from collections.abc import Hashable, Iterator, Mapping
from functools import lru_cache, partial
from itertools import groupby

import numpy as np

from pgm_facets.display.comparisons import attempt
from pgm_facets.display.plots.colors import BLUE, MUTED, tint
from pgm_facets.display.sheets import Layout, Styled, column_letter
from pgm_facets.display.wording import category_name
from pgm_facets.interpret.arrangement import Arrangement
from pgm_facets.interpret.banner import (
    SMALL_BASE,
    BannerRow,
    banner_columns,
    banner_rows,
    letters,
    marks,
    tabulate_classification,
)
from pgm_facets.interpret.study import Study

_HEADER, _BAND = tint(BLUE, 0.25), tint(BLUE, 0.08)
_STUB_WIDTH, _FIGURE_WIDTH = 46, 11
_BANNER_NOTES = (
    "Percentages are of each column's base, and are corrected for rows that are put in the wrong "
    "cluster.",
    "A letter marks a figure that is above that of the lettered cluster, at the 5% level. Bases "
    f"under {SMALL_BASE} are not tested.",
)


def banner_sheet(
    study: Study,
    facets: Mapping[Hashable, Arrangement],
    titles: Mapping[Hashable, str],
    compare: list[Hashable],
) -> tuple[Layout, dict[Hashable, list[str]]]:
    """For each facet its own columns, and then those to `compare`. Also each facet's cautions."""
    rows: list[list] = [[Styled(note, color=MUTED)] for note in _BANNER_NOTES] if facets else []
    frame, merged, cautions = study.anonymous.iloc[study.sample.rows], [], {}
    read = lru_cache(1 + len(compare))(lambda names: banner_columns(study, frame, list(names), ()))

    def compute(facet: Hashable, names: tuple) -> list[BannerRow]:
        return banner_rows(study, facet, read(names))

    for facet, how in facets.items():
        cautions[facet], found = list[str](), list[BannerRow]()
        for names in (tuple(how.columns), *((c,) for c in compare if c not in how.columns)):
            key = "banner", facet, names
            found += attempt(study, key, partial(compute, facet, names), cautions[facet]) or []
        rows += [[], [Styled(f"{facet}: {titles[facet]}", bold=True)]]
        for i in range(len(how.order)):  # a cluster's heading spans its figures and its letters
            left, right = column_letter(2 + 2 * i), column_letter(3 + 2 * i)
            merged += [f"{left}{len(rows) + down}:{right}{len(rows) + down}" for down in (1, 2, 3)]
        rows += _heading(study, facet, how.order)
        for column, own in groupby(found, key=lambda row: row.column):
            rows += _question(study, column, list(own), how.order)
    most = max((len(how.order) for how in facets.values()), default=0)
    figure = max(_FIGURE_WIDTH, len(f"{study.weights.sum():,.0f}") + 3)
    widths = [_STUB_WIDTH, figure, *(figure, max(6, 1.3 * most)) * most]
    return Layout(rows, widths, merged=merged), cautions


def _heading(study: Study, facet: Hashable, order: list[int]) -> Iterator[list]:
    look = partial(Styled, bold=True, fill=_HEADER, align="center", wrap=True)
    names, sizes = study.known.states[facet], study.shown_sizes(facet)
    for stub, total, cells in (
        (None, "Total", [names[i] for i in order]),
        (None, None, [f"({letter})" for letter in letters(len(order))]),
        ("Size", 1.0, list(sizes[order])),
    ):
        style = "0%" if stub else "General"
        spans = (part for cell in cells for part in (look(cell, style), look(None)))
        yield [look(stub, align="left"), look(total, style, align="right"), *spans]


def _question(
    study: Study, column: Hashable, rows: list[BannerRow], order: list[int]
) -> Iterator[list]:
    text = f"{column}: {study.labels[column]}" if column in study.labels else str(column)
    blanks = [Styled(None, fill=_BAND)] * (1 + 2 * len(order))
    yield [Styled(text, bold=True, fill=_BAND, wrap=True), *blanks]
    for row in rows:
        style = {"base": "#,##0", "share": "0%"}.get(row.kind) or _mean_format(row)
        look = partial(Styled, color=MUTED if row.kind == "base" else "#000000")
        label = category_name(study.known.schema, column, row.label)
        cells = [look(str(label), wrap=True), look(row.total, style)]
        for value, mark in zip(row.values[order], marks(row, order), strict=True):
            cells += [look(value, style, bold=bool(mark)), Styled(mark or None, color=BLUE)]
        yield cells


def _mean_format(row: BannerRow) -> str:
    """Enough decimals for three digits, and to tell the clusters apart."""
    values = np.append(row.values[np.isfinite(row.values)], row.total)
    unit = min(np.abs(values).max() / 10, np.ptp(values) or math.inf) or 1.0
    decimals = int(np.clip(1 - math.floor(math.log10(unit)), 0, 8))
    return "#,##0" + "." * bool(decimals) + "0" * decimals


def classification_sheet(
    study: Study, facets: Mapping[Hashable, Arrangement], titles: Mapping[Hashable, str]
) -> Layout:
    note = "The rows that are placed in each cluster (down), by their true cluster (across)."
    rows: list[list] = [[Styled(note, color=MUTED)]] if facets else []
    look = partial(Styled, bold=True, fill=_HEADER, align="right", wrap=True)
    for facet, how in facets.items():
        names, table = study.known.states[facet], tabulate_classification(study, facet).to_numpy()
        rows += [[], [Styled(f"{facet}: {titles[facet]}", bold=True)]]
        rows += [
            [look("Placed in", align="left"), look("Rows"), *(look(names[i]) for i in how.order)]
        ]
        for i in how.order:
            shares = (Styled(table[i, j], "0%", bold=i == j) for j in how.order)
            rows.append([Styled(names[i], align="left"), Styled(table[i, -1], "#,##0"), *shares])
    return Layout(rows, [30, *[13] * max(map(len, rows), default=0)])
