"""What the report says about groups: the clusters' sizes in each, and the columns that drift."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from markupsafe import Markup

from pgm_facets._arrays import Floats
from pgm_facets.display.comparisons import Grouped
from pgm_facets.display.plots.colors import PAPER, contrast_color
from pgm_facets.display.plots.grids import Cell, Row
from pgm_facets.display.plots.lines import Lines, share_ticks
from pgm_facets.display.report.charts import chart
from pgm_facets.display.report.contents import Facet
from pgm_facets.display.wording import percent_text

_SIGNIFICANT = 0.05
_MOST_COLUMNS = 8  # beyond those that drift


class Sizes(NamedTuple):
    rows: list[tuple[Row, float]]  # each group's, with its number of rows
    picture: Markup
    p_value: float


class Across(NamedTuple):
    """One facet across the groups."""

    facet: Facet
    sizes: Sizes | None
    drift: pd.DataFrame | None
    cautions: list[str]


def across(facet: Facet, grouped: Grouped) -> Across:
    sizes, drift, cautions = grouped
    if drift is not None:
        drift = drift[drift["drifts"] | (np.arange(len(drift)) < _MOST_COLUMNS)]
    is_told = sizes is not None and sizes["estimate"].notna().any()
    shown = _sizes(facet, sizes) if sizes is not None and is_told else None
    return Across(facet, shown, drift, cautions)


def _sizes(facet: Facet, table: pd.DataFrame) -> Sizes:
    k, names = len(facet.clusters), ["estimate", "low", "high", "change", "change_p_value"]
    figures = table[names].to_numpy().reshape(-1, k, len(names))[:, facet.order]
    groups, counts = table["group"].iloc[::k].tolist(), table["n_rows"].iloc[::k]
    do_differ = table["p_value"].iloc[0] < _SIGNIFICANT  # or else a mark is likely to be chance
    rows = [
        (Row(group, None, [_cell(cell, do_differ) for cell in cells]), count)
        for group, cells, count in zip(groups, figures, counts, strict=True)
    ]
    ticks = share_ticks(np.nanmax(figures[:, :, 2]))
    unit = "share of the group, with its 95% interval"
    lines = Lines(
        [(group, None) for group in groups], figures[..., 0], ticks, unit, figures[..., 1:3]
    )
    picture = chart(lines, [c.name for c in facet.clusters], {}, "The clusters' sizes by group")
    return Sizes(rows, picture, table["p_value"].iloc[0])


def _cell(figures: Floats, do_differ: bool) -> Cell:
    size, low, high, change, p_value = figures
    if np.isnan(size):
        return Cell("")
    interval, is_clear = (
        f"{100 * low:.0f} to {percent_text(high)}",
        do_differ and p_value < _SIGNIFICANT,
    )
    mark = (" ▲" if change > 0 else " ▼") if is_clear else ""
    color = contrast_color(np.sign(change) * 0.7) if is_clear else PAPER
    return Cell(percent_text(size) + mark, color, interval)
