"""The picture of a model's tree."""

from collections.abc import Hashable

from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch, PathPatch
from matplotlib.path import Path

from pgm_facets._arguments import check_count
from pgm_facets.display.plots.canvas import FittedText, new_axes, size_in_points
from pgm_facets.display.plots.drawing import Drawing
from pgm_facets.display.plots.svg import to_svg
from pgm_facets.display.plots.tree_layout import lay_out
from pgm_facets.display.wording import counted
from pgm_facets.factors.pouch import columns_of
from pgm_facets.interpret.arguments import check_model
from pgm_facets.interpret.curves import Information
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.interpret.entropy import shared_information
from pgm_facets.models.checks import check_structure
from pgm_facets.models.tree import LatentTree

_MOST_COLUMNS_IN_NOTEBOOK = 120


def plot_tree(model: LatentTree, *, max_columns: int | None = None, ax: Axes | None = None) -> Axes:
    """Draw the facets and their columns, with edges as wide as their mutual information.

    Pouches are boxes, and a number in brackets counts a node's states. Columns that follow several
    facets hang on a grey node between these, such as "Y1 + Y2". Edges have no arrows, as data
    cannot tell their direction. Columns that follow no facet are listed underneath. A model that
    has no CPDs yet shows its shape alone.

    Parameters
    ----------
    model : LatentTreeModel
    max_columns : int, optional
        Name about this many of each facet's columns, the most informative, and count the rest.
    ax : matplotlib.axes.Axes, optional
        The picture shrinks to fit. By default, a new figure of the size that it needs.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from pgm_facets import LatentTreeModel, Pouch, interpret
    >>> model = LatentTreeModel([("build", Pouch("height", "weight")), ("build", "sport")])
    >>> ax = interpret.plot_tree(model)
    """
    if max_columns is not None:
        check_count("max_columns", max_columns)
    drawing = lay_out(model, edge_information(model), max_columns=max_columns)
    ax = ax or new_axes(drawing.width, drawing.height, is_bare=True)
    _paint(drawing, ax)
    return ax


def tree_svg(model: LatentTree) -> str:
    """The tree for a notebook."""
    limit = column_limit(model, _MOST_COLUMNS_IN_NOTEBOOK)
    drawing = lay_out(model, edge_information(model), max_columns=limit)
    return to_svg(drawing, f"A tree of {counted(len(model.facets), 'facet')}")


def column_limit(model: LatentTree, in_all: int) -> int | None:
    """The `max_columns` with which the tree names about `in_all` columns; None if all fit."""
    if sum(len(columns_of(leaf)) for leaf in set(model) - model.latents) <= in_all:
        return None
    return max(in_all // max(len(model.facets), 1), 2)


def edge_information(model: LatentTree) -> dict[Hashable, float]:
    """What each node and column shares with the facet or cross above it, in nats, once fitted."""
    if isinstance(model, LatentTree) and len(model.cpds) < len(model):
        check_structure(model)
        return {}
    check_model(model)
    known = Distributions(model)
    found: dict[Hashable, float] = {}
    drawn: dict[Hashable, list[Hashable]] = {y: [] for y in [*model.facets, *model._crosses]}
    for column in known.home:
        drawn.get(model._home_of(column), []).append(column)
    for latent, columns in drawn.items():
        if columns:
            found |= Distributions(known.marginal_model(latent, columns)).ranking(latent)
        for parent in model.pred[latent]:
            found[latent] = shared_information(known.joints[latent][parent])
    for pouch in model.pouches:
        if (home := model._home_of(pouch)) not in drawn:
            continue
        found[pouch] = max(found[column] for column in pouch)
        if len(pouch) > 1:
            alone = Information(known.marginal_model(home, pouch.variables))
            found[pouch] = alone.whole_row[home].information
    return found


def _paint(drawing: Drawing, ax: Axes) -> None:
    ax.set(xlim=(0, drawing.width), ylim=(drawing.height, 0), aspect="equal", anchor="N")
    ax.set_axis_off()
    ax.apply_aspect()
    scale = size_in_points(ax)[0] / drawing.width
    for curve in drawing.curves:
        path = Path(curve.points, [Path.MOVETO, *[Path.CURVE4] * (len(curve.points) - 1)])
        ax.add_artist(PathPatch(path, fill=False, lw=scale * curve.width, color=curve.color))
    for node in drawing.nodes:
        if box := node.box:
            frame = ((box.left, box.top), box.width, box.height)
            style = f"round,pad=0,rounding_size={box.radius}"
            ax.add_artist(FancyBboxPatch(*frame, style, fc=box.fill, ec=box.outline, lw=scale))
        for x, y, text, size, align, color in node.lines:
            ax.add_artist(FittedText(x, y, text, 2 * size, (size, size), ha=align, color=color))
