"""The pictures that are shaded tables: cluster profiles, and one facet given another."""

from collections.abc import Hashable, Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from pgm_facets.display.plots.canvas import (
    NAME_ROOM,
    SIZE,
    TITLE_SIZE,
    FittedText,
    facet_name,
    name_rows,
    new_axes,
    set_title,
    size_in_points,
    widest,
)
from pgm_facets.display.plots.colors import INK, MUTED, PAPER
from pgm_facets.display.plots.grids import Row, profile_rows, relation_rows
from pgm_facets.display.plots.text import literal, shorten, width
from pgm_facets.display.wording import caption, percent_text
from pgm_facets.interpret.arrangement import arrange
from pgm_facets.interpret.clusters import MAX_COLUMNS, profiles
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.interpret.facets import relation
from pgm_facets.models.tree import LatentTree

_ROW_HEIGHT = 19.0
_HEADING_ROOM = 90.0
_MOST_CLUSTERS_WITH_SPREAD = 7
_NOTE_SIZE = 8.0


def plot_profiles(
    model: LatentTree,
    facet: Hashable,
    *,
    columns: Iterable[Hashable] | None = None,
    max_columns: int = MAX_COLUMNS,
    ax: Axes | None = None,
) -> Axes:
    """Draw each cluster's means and category shares, shaded by how they differ from all rows.

    Means have their standard deviation if there are at most seven clusters. A scale takes one row,
    with its median answer if its levels are words. A column with two categories shows the second,
    and one with over ten shows the ten that differ most. Clusters on a scale run from low to high.

    Parameters
    ----------
    model : LatentTreeModel
    facet : a facet of the model
    columns, max_columns
        As for `profiles`: by default, the columns that cover most of the facet's information.
    ax : matplotlib.axes.Axes, optional
        By default, a new figure of the size that the table needs.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret
    >>> iris = load_iris(as_frame=True).data
    >>> model = LatentTreeModel([("kind", Pouch(iris.columns))])
    >>> model = model.fit(iris, LatentTreeEM(random_state=0))
    >>> ax = interpret.plot_profiles(model, "kind")
    """
    shown = plotted_columns(model, facet, columns, max_columns)
    return draw_profiles(Distributions(model), facet, shown, ax)


def plotted_columns(
    model: LatentTree, facet: Hashable, columns: Iterable[Hashable] | None, most: int
) -> list[Hashable]:
    table = profiles(model, facet, columns=columns, max_columns=most)
    if table.empty:
        raise ValueError("columns is empty: name at least one, or leave it out.")
    return list(dict.fromkeys(table["column"]))


def draw_profiles(
    known: Distributions, facet: Hashable, columns: list[Hashable], ax: Axes | None
) -> Axes:
    order = arrange(known, facet).order
    headings = [("All", "100%"), *_sized(known, facet, order)]
    rows = profile_rows(known, facet, columns, order)
    title = f"Clusters of {facet_name(facet)}"
    note = "orange: above average; blue: below"
    names = [_row_name(known.model, row) for row in rows]
    return _plot_grid(rows, names, headings, title, note, ax)


def plot_relation(
    model: LatentTree, facet: Hashable, given: Hashable, *, ax: Axes | None = None
) -> Axes:
    """Draw P(facet | given): how the rows of each cluster of `given` divide among those of `facet`.

    Parameters
    ----------
    model : LatentTreeModel
    facet, given : any two facets of the model
    ax : matplotlib.axes.Axes, optional
        By default, a new figure of the size that the table needs.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret
    >>> iris = load_iris(as_frame=True).data
    >>> sepal, petal = Pouch(iris.columns[:2]), Pouch(iris.columns[2:])
    >>> model = LatentTreeModel([("sepal", sepal), ("sepal", "petal"), ("petal", petal)])
    >>> model = model.fit(iris, LatentTreeEM(random_state=0))
    >>> ax = interpret.plot_relation(model, "petal", given="sepal")
    """
    shares, known = relation(model, facet, given), Distributions(model)
    down, across = arrange(known, given).order, arrange(known, facet).order
    rows = relation_rows(shares.iloc[down, across])
    names = [f"{name} ({size})" for name, size in _sized(known, given, down)]
    headings = _sized(known, facet, across)
    title = f"{facet_name(facet)} (across) given {facet_name(given)} (down)"
    return _plot_grid(rows, names, headings, title, "each row sums to 100%", ax)


def _sized(known: Distributions, facet: Hashable, order: list[int]) -> list[tuple[str, str]]:
    clusters, sizes = known.states[facet], known.sizes[facet]
    return [(shorten(clusters[i], _HEADING_ROOM, SIZE), percent_text(sizes[i])) for i in order]


def _row_name(model: LatentTree, row: Row) -> str:
    category = "" if row.category is None else f" = {shorten(row.category, NAME_ROOM * 0.7, SIZE)}"
    return shorten(caption(model.column_labels, row.name), NAME_ROOM, SIZE) + category


def _plot_grid(
    rows: list[Row],
    names: list[str],
    headings: list[tuple[str, str]],
    title: str,
    note: str,
    ax: Axes | None,
) -> Axes:
    has_spread = len(headings) <= _MOST_CLUSTERS_WITH_SPREAD + 1
    texts = [
        [f"{cell.figure} {cell.spread if has_spread else ''}".strip() for cell in row.cells]
        for row in rows
    ]
    cell_width = 8 + max(widest(row) for row in [*texts, *map(list, headings)])
    if ax is None:
        body = max(cell_width * len(headings), width(title, TITLE_SIZE), width(note, _NOTE_SIZE))
        ax = new_axes(widest(names) + body + 16, _ROW_HEIGHT * len(rows) + 76)

    shades = np.array([[to_rgb(cell.color) for cell in row.cells] for row in rows])
    edges = np.arange(len(headings) + 1) - 0.5, np.arange(len(rows) + 1) - 0.5
    ax.pcolormesh(*edges, shades, edgecolors=PAPER, linewidth=1)
    em = (SIZE / cell_width, 0.75)
    for y, row in enumerate(texts):
        for x, text in enumerate(row):
            ax.add_artist(FittedText(x, y, text, SIZE, em, ha="center", color=INK))

    name_rows(ax, names)
    _name_columns(ax, ["\n".join(heading) for heading in headings])
    ax.spines[:].set_visible(False)
    ax.grid(False)
    ax.set_xlabel(note, loc="left", fontsize=_NOTE_SIZE, color=MUTED)
    set_title(ax, title)
    return ax


def _name_columns(ax: Axes, labels: list[str]) -> None:
    room = size_in_points(ax)[0] / len(labels)
    size = SIZE * min(1.0, 0.9 * room / widest("\n".join(labels).splitlines()))
    ax.set_xticks(range(len(labels)), labels, fontsize=size, **literal(labels))
    ax.tick_params(axis="x", length=0, labeltop=True, labelbottom=False, labelcolor=INK)
