"""A chart of `Lines` as SVG, for the profiles and for the clusters' sizes by group."""

from collections.abc import Hashable
from itertools import pairwise

import numpy as np
from markupsafe import Markup

from pgm_facets.display.plots.canvas import SIZE, widest
from pgm_facets.display.plots.colors import MUTED, PAPER, RULE, cluster_color
from pgm_facets.display.plots.drawing import Box, Curve, Drawing, Line, Node, straight
from pgm_facets.display.plots.lines import Lines
from pgm_facets.display.plots.svg import to_svg
from pgm_facets.display.plots.text import shorten, width

# In points.
_NAME_ROOM, _AXIS_LENGTH, _KEY_ROOM = 175.0, 270.0, 110.0
_ROW_HEIGHT, _KEY_HEIGHT, _RADIUS = 19.0, 14.0, 3.0
_STAGGER = 4.0  # between the clusters' intervals, so that none hides another
_TICK_SIZE = 8.0


def chart(lines: Lines, clusters: list, labels: dict[Hashable, str], description: str) -> Markup:
    """`clusters` has the lines' names, and `labels` the questions of the rows."""
    names, k = lines.names(labels, _NAME_ROOM), len(clusters)
    length = lines.axis_length(_AXIS_LENGTH, _TICK_SIZE)
    stagger = 0.0 if lines.intervals is None else _STAGGER
    left, row_height = widest(names) + 20, max(_ROW_HEIGHT, stagger * k + 16)
    keys, top = _keys(clusters, left + length + 20)
    bottom, (low, *_, high) = top + row_height * len(names), lines.ticks
    ticks = lines.tick_labels(length, _TICK_SIZE)
    is_tall = any("\n" in text for text in ticks)
    drawing = Drawing(left + length + 40, bottom + 30 + _TICK_SIZE * is_tall, nodes=keys)

    def across(value: float) -> float:
        return left + length * (value - low) / (high - low)

    for value, text in zip(lines.ticks, ticks, strict=True):
        x = across(value)
        drawing.curves.append(Curve(straight((x, top), (x, bottom)), 0.6, RULE))
        parts = enumerate(text.splitlines())
        tick = [Line(x, bottom + 8 + 9 * i, part, _TICK_SIZE, "center", MUTED) for i, part in parts]
        drawing.nodes.append(Node(tick))
    heights = top + row_height * (np.arange(len(names)) + 0.5)
    texts = [
        Line(left - 12, y, name, SIZE, "right") for y, name in zip(heights, names, strict=True)
    ]
    unit = Line(left + length / 2, drawing.height - 8, lines.unit, _TICK_SIZE, "center", MUTED)
    drawing.nodes.append(Node([*texts, unit]))
    for place, values in enumerate(lines.values.T):
        color, shown = cluster_color(place), np.flatnonzero(~np.isnan(values))
        points = [(across(values[i]), heights[i] + stagger * (place - (k - 1) / 2)) for i in shown]
        for start, end in pairwise(points):
            drawing.curves.append(Curve(straight(start, end), 0.6 if stagger else 1.6, color))
        for i, (x, y) in zip(shown, points, strict=True):
            if lines.intervals is not None:
                ends = ((across(end), y) for end in lines.intervals[i, place])
                drawing.curves.append(Curve(straight(*ends), 2.0, color))
            drawing.nodes.append(Node([], _marker(x, y, place)))
    return Markup(to_svg(drawing, description))


def _marker(x: float, y: float, place: int) -> Box:
    """Round or square, and full or hollow, so that no meaning rests on colour alone."""
    color, corner = cluster_color(place), 0.0 if place % 2 else _RADIUS
    fill = PAPER if place // 2 % 2 else color
    return Box(x - _RADIUS, y - _RADIUS, 2 * _RADIUS, 2 * _RADIUS, corner, fill, color)


def _keys(clusters: list, room: float) -> tuple[list[Node], float]:
    """The legend, in as many lines as it needs, and its height."""
    nodes, x, y = [], 6.0, _KEY_HEIGHT / 2
    for place, cluster in enumerate(clusters):
        text = shorten(cluster, _KEY_ROOM, SIZE)
        if x + (taken := width(text, SIZE) + 22) > room:
            x, y = 6.0, y + _KEY_HEIGHT
        nodes += [Node([], _marker(x, y, place)), Node([Line(x + 7, y, text, SIZE)])]
        x += taken
    return nodes, y + _KEY_HEIGHT
