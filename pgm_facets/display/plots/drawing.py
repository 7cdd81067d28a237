"""A picture as plain shapes, which matplotlib and SVG both draw. Units are points; y runs down."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from pgm_facets.display.plots.colors import INK

Point: TypeAlias = tuple[float, float]


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float
    radius: float
    fill: str
    outline: str


class Line(NamedTuple):
    """Text, centred on y."""

    x: float
    y: float
    text: str
    size: float
    align: Literal["left", "center", "right"] = "left"
    color: str = INK


class Curve(NamedTuple):
    """A start, then three points for each cubic Bézier segment."""

    points: list[Point]
    width: float
    color: str


class Node(NamedTuple):
    lines: list[Line]
    box: Box | None = None
    tooltip: str = ""
    facet: Hashable | None = None  # set on a latent's own node


@dataclass
class Drawing:
    width: float = 0.0
    height: float = 0.0
    curves: list[Curve] = field(default_factory=list)
    nodes: list[Node] = field(default_factory=list)


def straight(start: Point, end: Point) -> list[Point]:
    return [start, start, end, end]


def sweep(start: Point, end: Point) -> list[Point]:
    """An S that leaves and arrives level."""
    middle = (start[0] + end[0]) / 2
    return [start, (middle, start[1]), (middle, end[1]), end]


def elbow(start: Point, end: Point, radius: float = 7.0) -> list[Point]:
    """Down, round a corner, and across."""
    corner = (start[0], end[1])
    before = (start[0], end[1] - radius)
    after = (start[0] + (radius if end[0] > start[0] else -radius), end[1])
    return [*straight(start, before), corner, corner, *straight(after, end)]
