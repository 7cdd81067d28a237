"""Axes that are sized by what they hold, and text that stays inside its place on any axes."""

import math
from typing import Any, cast

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.text import Text

from pgm_facets.display.plots.colors import INK, MUTED, PAPER, RULE
from pgm_facets.display.plots.text import literal, shorten, width

POINTS_PER_INCH = 72
SIZE = 9.0
TITLE_SIZE = 11.0
NAME_ROOM = 240.0


def new_axes(width: float, height: float, *, is_bare: bool = False) -> Axes:
    """Axes in a new figure of so many points, which they fill if they are bare."""
    inches = (width / POINTS_PER_INCH, height / POINTS_PER_INCH)
    figure = plt.figure(
        figsize=inches, facecolor=PAPER, layout="none" if is_bare else "constrained"
    )
    return figure.add_axes((0, 0, 1, 1)) if is_bare else figure.add_subplot(facecolor=PAPER)


def size_in_points(ax: Axes) -> tuple[float, float]:
    pixel = POINTS_PER_INCH / ax.figure.dpi
    return ax.bbox.width * pixel, ax.bbox.height * pixel


def widest(labels: list[str], size: float = SIZE) -> float:
    return max((width(text, size) for text in labels), default=0.0)


def set_title(ax: Axes, title: str) -> None:
    ax.set_title(title, loc="left", fontsize=TITLE_SIZE, color=INK, **literal(title))


def facet_name(facet: object) -> str:
    """A name that leaves room for the rest of a title."""
    return shorten(facet, 130, TITLE_SIZE)


def name_rows(ax: Axes, labels: list[str]) -> None:
    """Label rows 0, 1, ... from the top, in smaller type if the axes are short."""
    size = min(SIZE, 0.75 * size_in_points(ax)[1] / len(labels))
    ax.set_yticks(range(len(labels)), labels, fontsize=size, **literal(labels))
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0, labelcolor=INK)


def quieten(ax: Axes) -> None:
    """Leave only a pale baseline, so that the data stand out."""
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(RULE)
    ax.tick_params(color=RULE, labelcolor=MUTED, labelsize=SIZE)
    ax.set_axisbelow(True)


class FittedText(Text):
    """Literal text that shrinks as needed when it is drawn, as a layout may yet resize its axes.

    `em` is the most room, in data units across and down, that one em of it may take.
    """

    def __init__(
        self, x: float, y: float, text: str, size: float, em: tuple[float, float], **style: Any
    ) -> None:
        super().__init__(x, y, text, fontsize=size, va="center_baseline", **literal(text), **style)
        self._largest, self._em = size, em
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        origin, corner = self.get_transform().transform([(0, 0), self._em])
        point = cast(float, renderer.points_to_pixels(1.0))
        pixels = min(abs(corner - origin).min(), self._largest * point)
        if isinstance(renderer, RendererAgg):  # which would round to the nearest pixel
            pixels = max(math.floor(pixels + 1e-6), 1)
        self.set_fontsize(pixels / point)
        super().draw(renderer)
