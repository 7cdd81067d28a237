"""The picture of a facet's information curves."""

from collections.abc import Hashable

from matplotlib.axes import Axes

from pgm_facets.display.plots.canvas import (
    NAME_ROOM,
    SIZE,
    facet_name,
    name_rows,
    new_axes,
    quieten,
    set_title,
    widest,
)
from pgm_facets.display.plots.colors import BLUE, INK, MUTED, RULE, VERMILION, tint
from pgm_facets.display.plots.text import shorten
from pgm_facets.display.wording import caption
from pgm_facets.interpret.curves import information_curves
from pgm_facets.models.tree import LatentTree

_ROW_HEIGHT = 16.0


def plot_information(
    model: LatentTree, facet: Hashable, *, max_columns: int | None = 15, ax: Axes | None = None
) -> Axes:
    """Draw what each column says about a facet, alone and together with those above it.

    The percentages are the coverage: the share of all that a row says about the facet.

    Parameters
    ----------
    model : LatentTreeModel
    facet : a facet of the model
    max_columns : int or None, default=15
        How many of the most informative columns to show; None for all.
    ax : matplotlib.axes.Axes, optional
        By default, a new figure of the size that the columns need.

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
    >>> ax = interpret.plot_information(model, "kind")
    """
    curves = information_curves(model, facet, max_columns=max_columns)
    names = [shorten(caption(model.column_labels, c), NAME_ROOM, SIZE) for c in curves.index]
    ax = ax or new_axes(widest(names) + 340, _ROW_HEIGHT * len(names) + 96)
    rows = range(len(names))
    bars = ax.barh(rows, curves["pairwise"], height=0.66, color=tint(BLUE, 0.65))
    (line,) = ax.plot(curves["cumulative"], rows, "o-", color=VERMILION, markersize=4)
    quieten(ax)
    name_rows(ax, names)
    # At the right, the figures are clear of the line whatever its slope.
    coverage = ax.secondary_yaxis("right")
    coverage.set_yticks(rows, [f"{share:.0%}" for share in curves["coverage"]])
    size = ax.get_yticklabels()[0].get_fontsize()
    coverage.tick_params(length=0, labelsize=size, labelcolor=MUTED)
    coverage.set_ylabel("coverage", fontsize=SIZE, color=MUTED)
    coverage.spines[:].set_visible(False)
    ax.set_xlim(0, 1.04 * max(curves["cumulative"].max(), 0.01))
    ax.grid(axis="x", color=RULE, linewidth=0.5)
    ax.set_xlabel("mutual information (nats)", fontsize=SIZE, color=MUTED)
    set_title(ax, f"What {facet_name(facet)} is about")
    ax.legend(
        [bars, line],
        ["this column alone", "with those above it"],
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=3.8,  # in ems, which clears the axis at any size
        ncols=2,
        frameon=False,
        labelcolor=INK,
        fontsize=SIZE,
        borderpad=0,
    )
    return ax
