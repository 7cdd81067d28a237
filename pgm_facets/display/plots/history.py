"""The picture of a search."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pgm_facets.display.plots import colors
from pgm_facets.display.plots.canvas import SIZE, new_axes, quieten, set_title
from pgm_facets.display.plots.text import label

# Opposite edits share a colour.
_OPERATORS = {
    "start": ("start", "o", colors.INK),
    "SI": ("cluster added", "^", colors.BLUE),
    "SD": ("cluster removed", "v", colors.BLUE),
    "NI": ("facet added", "P", colors.VERMILION),
    "ND": ("facet removed", "X", colors.VERMILION),
    "NR": ("node moved", "D", colors.PURPLE),
    "PO": ("columns pouched", "s", colors.GREEN),
    "UP": ("column unpouched", "d", colors.GREEN),
    "FT": ("order dropped", "p", colors.GREEN),
    "TR": ("facet borrowed", ">", colors.ORANGE),
    "detour": ("detour", "*", colors.ORANGE),
    "EM": ("parameters refitted", "h", colors.MUTED),
}


def plot_history(search: Any, *, ax: Axes | None = None) -> Axes:
    """Draw BIC along the steps that led to a search's model, marked by the kind of edit.

    Parameters
    ----------
    search : EAST or pandas.DataFrame
        A fitted search, or its `history_`.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import EAST, interpret
    >>> search = EAST(effort=1, random_state=0, show_progress=False).fit(load_iris().data)
    >>> ax = interpret.plot_history(search)
    """
    history = getattr(search, "history_", search)
    if not isinstance(history, pd.DataFrame) or {"step", "operator", "bic_score"} - {*history}:
        raise ValueError(
            "plot_history needs an EAST that has been fitted, or its history_; "
            "a model does not keep the steps that led to it."
        )
    ax = ax or new_axes(480, 260)
    ax.plot(history["step"], history["bic_score"], color=colors.RULE, linewidth=2)
    area = 36 if len(history) <= 60 else 18
    for operator in dict.fromkeys([*_OPERATORS, *history["operator"]]):
        steps = history[history["operator"] == operator]
        meaning, marker, color = _OPERATORS.get(operator, (label(operator), ".", colors.MUTED))
        if len(steps):
            style: dict[str, Any] = {"marker": marker, "color": color, "linewidths": 0, "zorder": 3}
            ax.scatter(steps["step"], steps["bic_score"], area, label=meaning, **style)
    quieten(ax)
    ax.grid(axis="y", color=colors.RULE, linewidth=0.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.set_xlabel("step", fontsize=SIZE, color=colors.MUTED)
    set_title(ax, "BIC along the search (higher is better)")
    ax.legend(
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        frameon=False,
        labelcolor=colors.INK,
        fontsize=SIZE,
    )
    return ax
