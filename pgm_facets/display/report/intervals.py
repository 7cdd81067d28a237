"""Comparisons as grids of shaded estimates, each with its interval."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pgm_facets.display.plots.colors import contrast_color
from pgm_facets.display.plots.grids import Cell, Row, share_cells, telling_categories
from pgm_facets.display.report.contents import Facet
from pgm_facets.display.wording import number_text, percent_text
from pgm_facets.interpret.study import Study


class Compared(NamedTuple):
    """One column across the clusters of one facet."""

    rows: list[Row]
    p_value: float


def compared(table: pd.DataFrame, facet: Facet, study: Study) -> Compared:
    """`table` is what `outcomes` gives for one column."""
    return Compared(list(_rows(table, facet, study)), table["p_value"].iloc[0])


def _rows(table: pd.DataFrame, facet: Facet, study: Study) -> Iterator[Row]:
    column, k = table["column"].iloc[0], len(facet.clusters)
    sizes = np.array([cluster.size for cluster in facet.clusters])
    figures = table[["estimate", "low", "high"]].to_numpy().reshape(-1, k, 3)[:, facet.order]
    categories = table["category"].iloc[::k].tolist()
    if categories == [None]:
        unit = pd.to_numeric(study.sample.frame[column], errors="coerce").std()
        unit, overall = unit if unit > 0 else 1.0, sizes @ figures[0, :, 0]
        cells = []
        for cell in figures[0]:
            mean, low, high = (number_text(figure, unit / 3) for figure in cell)
            cells.append(Cell(mean, contrast_color((cell[0] - overall) / unit), f"{low} to {high}"))
        yield Row(column, None, cells)
        return
    for i in telling_categories(sizes, figures[:, :, 0].T):
        spans = [f"{low * 100:.0f} to {percent_text(high)}" for _, low, high in figures[i]]
        cells = share_cells(sizes, figures[i, :, 0])[1:]
        yield Row(
            column, categories[i], [c._replace(spread=s) for c, s in zip(cells, spans, strict=True)]
        )
