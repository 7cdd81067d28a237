"""The pictures of the saliency mixture and of the PPCA hierarchy."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import ConnectionPatch

from pgm_facets._arrays import Ints
from pgm_facets.display.plots import colors
from pgm_facets.display.plots.canvas import (
    NAME_ROOM,
    SIZE,
    name_rows,
    new_axes,
    quieten,
    set_title,
    widest,
)
from pgm_facets.display.plots.text import literal, shorten
from pgm_facets.display.wording import percent_text

_MARKERS = "o^sDv"  # five against six colours, so that thirty classes differ
_MOST_CLASSES = 30
_PANEL_INCHES = 1.9


def plot_saliency(saliency: pd.Series, max_columns: int, ax: Axes | None) -> Axes:
    shown = saliency.sort_values(ascending=False, kind="stable").iloc[:max_columns]
    names = [shorten(name, NAME_ROOM, SIZE) for name in shown.index]
    ax = ax or new_axes(320 + widest(names), 70 + 15 * len(names))
    bars = ax.barh(range(len(shown)), shown, height=0.7, color=colors.BLUE)
    ax.bar_label(bars, fmt="%.2f", padding=3, fontsize=SIZE - 1, color=colors.MUTED)
    quieten(ax)
    name_rows(ax, names)
    ax.set_xlim(0, 1.1)
    ax.spines["bottom"].set_bounds(0, 1)
    ax.set_xlabel("probability that a cell follows its cluster", fontsize=SIZE, color=colors.MUTED)
    abridged = f": the top {len(shown)} of {len(saliency):,}" if len(shown) < len(saliency) else ""
    set_title(ax, f"Saliency of the columns{abridged}")
    return ax


def plot_hierarchy(
    hierarchy: pd.DataFrame, views: list[tuple[Ints, pd.DataFrame]], labels: Any
) -> Figure:
    """`views` has each level's hard clusters and local coordinates."""
    codes, names = _classes(labels, views[-1][0])
    spans = _spans(hierarchy, len(views) - 1)
    n_slots = spans[0, 0][1]
    legend_inches = 0.7 + widest(names) / 72
    width = _PANEL_INCHES * n_slots + legend_inches
    height = max(1.2 * _PANEL_INCHES * len(views), 0.2 * len(names) + 0.3)
    figure = plt.figure(figsize=(width, height))
    slot, storey = _PANEL_INCHES / width, 1 / len(views)

    nodes = hierarchy.to_dict("index")
    panels: dict[tuple[int, int], Axes] = {}
    for (level, cluster), (first, end) in sorted(spans.items()):
        node = nodes[level, cluster]
        parent = level - 1, node["parent"]
        is_carried_down = spans.get(parent) == (first, end)
        left, bottom = ((first + end) / 2 - 0.44) * slot, 1 - (level + 0.96) * storey
        ax = panels[level, cluster] = figure.add_axes((left, bottom, 0.88 * slot, 0.68 * storey))
        members, coordinates = views[level][0] == cluster, views[level][1]
        _scatter(ax, coordinates.iloc[:, :2][members], codes[members])
        name = f"cluster {cluster}" if level else "all rows"
        title = f"{name}: {percent_text(node['share'])}, {node['dimension']}-D"
        ax.set_title(title, fontsize=SIZE, color=colors.INK, pad=3)
        if level:
            style: dict[str, Any] = {"color": colors.MUTED, "ls": ":" if is_carried_down else "-"}
            ends = panels[parent].transAxes, ax.transAxes
            figure.add_artist(ConnectionPatch((0.5, 0), (0.5, 1.14), *ends, lw=0.8, **style))

    keys = [Line2D([], [], ls="", ms=4, **_style(code)) for code in range(len(names))]
    legend = figure.legend(keys, names, loc="upper right", frameon=False, fontsize=SIZE)
    for text in legend.get_texts():
        text.set(**literal(text.get_text()))
    return figure


def _classes(labels: Any, clusters: Ints) -> tuple[Ints, list[str]]:
    """A number for each row's colour, and the names of the numbers."""
    if labels is None:
        return clusters, [f"cluster {cluster}" for cluster in range(clusters.max(initial=0) + 1)]
    values = np.asarray(labels, dtype=object)
    if values.shape != clusters.shape:
        raise ValueError(
            f"labels has shape {values.shape}; give one for each of {len(clusters)} rows."
        )
    codes, classes = pd.factorize(values, sort=True, use_na_sentinel=False)
    if len(classes) > _MOST_CLASSES:
        raise ValueError(f"labels has {len(classes):,} classes; at most {_MOST_CLASSES} are drawn.")
    return codes, [shorten("no label" if pd.isna(name) else name, 120, SIZE) for name in classes]


def _spans(hierarchy: pd.DataFrame, last: int) -> dict[tuple[int, int], tuple[int, int]]:
    """For each (level, cluster), the range of the last level's clusters that lie under it."""
    spans = {(last, cluster): (cluster, cluster + 1) for cluster in hierarchy.xs(last).index}
    for level in range(last, 0, -1):
        for cluster, parent in enumerate(hierarchy.xs(level)["parent"]):
            first, end = spans[level, cluster]
            spans[level - 1, parent] = spans.get((level - 1, parent), (first,))[0], end
    return spans


def _style(code: int) -> dict[str, Any]:
    return {"color": colors.facet_color(code), "marker": _MARKERS[code % len(_MARKERS)], "mew": 0}


def _scatter(ax: Axes, coordinates: pd.DataFrame, codes: Ints) -> None:
    across, up = coordinates.reindex(columns=["PC1", "PC2"]).fillna(0).to_numpy().T
    for code in np.unique(codes):
        rows = codes == code
        ax.plot(across[rows], up[rows], ls="", ms=3, alpha=0.7, rasterized=True, **_style(code))
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set_color(colors.RULE)
