"""Profile lines: the columns down, and a line for each cluster through its values."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pgm_facets._arrays import Floats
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
from pgm_facets.display.plots.colors import INK, MUTED, RULE, cluster_color
from pgm_facets.display.plots.grids import telling_categories
from pgm_facets.display.plots.tables import plotted_columns
from pgm_facets.display.plots.text import label, literal, shorten, width
from pgm_facets.display.wording import caption, category_name, percent_text
from pgm_facets.interpret.arrangement import arrange
from pgm_facets.interpret.clusters import MAX_COLUMNS
from pgm_facets.interpret.distributions import Distributions, pooled
from pgm_facets.models.tree import LatentTree

_ROW_HEIGHT, _AXIS_LENGTH = 22.0, 320.0
_MARKERS = "osD^vPX*"  # so that no meaning rests on colour alone
_MOST_CATEGORIES = 3


class Lines(NamedTuple):
    """A chart with named rows, and a line for each cluster."""

    rows: list[tuple[Hashable, Hashable | None]]  # a name, and perhaps a category
    values: Floats  # [row, cluster]
    ticks: dict[float, str]  # the first and the last are the ends of the axis
    unit: str
    intervals: Floats | None = None  # [row, cluster, (low, high)]

    def names(self, labels: dict[Hashable, str], room: float) -> list[str]:
        return [
            shorten(caption(labels, name), room, SIZE)
            + ("" if category is None else f" = {shorten(category, room / 2, SIZE)}")
            for name, category in self.rows
        ]

    def axis_length(self, least: float, size: float) -> float:
        """In points: enough for the longest word at every tick, within reason."""
        words = [word for text in self.ticks.values() for word in label(text).split(" ")]
        return float(np.clip((widest(words, size) + 5) * (len(self.ticks) - 1), least, 1.6 * least))

    def tick_labels(self, length: float, size: float) -> list[str]:
        """For an axis of that `length`. A long one takes two lines."""
        room, labels = length / max(len(self.ticks) - 1, 1) - 4, []
        for text in map(label, self.ticks.values()):
            words, is_long = text.split(" "), width(text, size) > room
            half = len(words) // 2 * is_long
            parts = filter(None, [" ".join(words[:half]), " ".join(words[half:])])
            labels.append("\n".join(shorten(part, room, size) for part in parts))
        return labels


def profile_lines(
    known: Distributions, facet: Hashable, columns: Sequence[Hashable], order: list[int]
) -> Lines:
    """Shares, or answers on one scale, if the columns are alike. Otherwise standard deviations."""
    sizes, rows, moments = known.sizes[facet], list[tuple](), list[tuple[Floats, Floats]]()
    for column in columns:
        if known.has_order(column):
            rows.append((column, None))
            moments.append(known.moments(facet, column))
            continue
        shares = known.shares(facet, column)
        telling = sorted(telling_categories(sizes, shares), key=lambda i: -np.ptp(shares[:, i]))
        for i in sorted(telling[:_MOST_CATEGORIES]):
            rows.append((column, category_name(known.schema, column, known.states[column][i])))
            moments.append((shares[:, i], shares[:, i] * (1 - shares[:, i])))
    means = np.array([mean for mean, _ in moments])[:, order]
    if not any(map(known.has_order, columns)):
        return Lines(rows, means, share_ticks(1.0), "share of the cluster")
    scales = {tuple(known.states.get(c, ())[: known.schema.traits_of(c).n_levels]) for c in columns}
    if len(scales) == 1 and (levels := scales.pop()):
        return Lines(rows, means, {float(i): str(x) for i, x in enumerate(levels)}, "mean answer")
    overall, variances = np.array([pooled(sizes[None], *each) for each in moments]).T[0]
    values = (means - overall[:, None]) / np.sqrt(np.maximum(variances, 1e-300))[:, None]
    reach = MaxNLocator(6).tick_values(min(values.min(), -0.5), max(values.max(), 0.5))
    ticks = {float(x): f"{x:+.3g}" if abs(x) > 1e-9 else "average" for x in reach}
    return Lines(rows, values, ticks, "standard deviations from the average")


def share_ticks(most: float) -> dict[float, str]:
    reach = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, most)
    return {float(share): f"{share:.0%}" for share in reach}


def plot_profile_lines(
    model: LatentTree,
    facet: Hashable,
    *,
    columns: Iterable[Hashable] | None = None,
    max_columns: int = MAX_COLUMNS,
    ax: Axes | None = None,
) -> Axes:
    """Draw a line for each cluster through its values in the columns that the facet is about.

    The axis has shares if all columns are categories, and the answers if all are on one scale.
    Otherwise it has standard deviations from the average.

    Parameters
    ----------
    model : LatentTreeModel
    facet : a facet of the model
    columns, max_columns
        As for `profiles`: by default, the columns that cover most of the facet's information.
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
    >>> ax = interpret.plot_profile_lines(model, "kind")
    """
    shown = plotted_columns(model, facet, columns, max_columns)
    return draw_profile_lines(Distributions(model), facet, shown, ax)


def draw_profile_lines(
    known: Distributions, facet: Hashable, columns: list[Hashable], ax: Axes | None
) -> Axes:
    order = arrange(known, facet).order
    lines = profile_lines(known, facet, columns, order)
    names, sizes = lines.names(known.schema.labels, NAME_ROOM), known.sizes[facet]
    keys = [
        f"{shorten(known.states[facet][i], 130, SIZE)} ({percent_text(sizes[i])})" for i in order
    ]
    height = max(_ROW_HEIGHT * len(names), 16.0 * len(keys)) + 80
    length = lines.axis_length(_AXIS_LENGTH, SIZE)
    ax = ax or new_axes(widest(names) + widest(keys) + length + 80, height)
    drawn = []
    for place, values in enumerate(lines.values.T):
        style: dict = {"color": cluster_color(place), "marker": _MARKERS[place % len(_MARKERS)]}
        drawn += ax.plot(values, range(len(names)), markersize=5, clip_on=False, **style)
    quieten(ax)
    name_rows(ax, names)
    labels = lines.tick_labels(length, SIZE)
    ax.set_xticks(list(lines.ticks), labels, **literal(labels))
    ax.set_xlim(min(lines.ticks), max(lines.ticks))
    ax.grid(axis="x", color=RULE, linewidth=0.5)
    ax.set_xlabel(lines.unit, fontsize=SIZE, color=MUTED)
    set_title(ax, f"Clusters of {facet_name(facet)}")
    beside: dict = {"loc": "upper left", "bbox_to_anchor": (1.02, 1)}
    legend = ax.legend(drawn, keys, frameon=False, labelcolor=INK, fontsize=SIZE, **beside)
    for text in legend.get_texts():
        text.update(literal(text.get_text()))
    return ax
