"""Where each part of the tree goes.

The tree is an outline. Each facet has a band of the page to itself, in which its leaves fan out,
so nothing can overlap, and a deep tree is little wider than a flat one. A long outline hangs from
its central facet on both sides. A cross has a band too, named after its members, for the columns
that they share. Other latents are not drawn: a column behind a shape latent hangs on its facet,
and unrelated columns are listed underneath.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import networkx as nx

from pgm_facets.display.plots.colors import INK, MUTED, facet_color, tint
from pgm_facets.display.plots.drawing import (
    Box,
    Curve,
    Drawing,
    Line,
    Node,
    elbow,
    straight,
    sweep,
)
from pgm_facets.display.plots.leaves import (
    LEADING,
    PADDING,
    SIZE,
    Leaf,
    leaves_of,
    unrelated_leaf,
    with_states,
)
from pgm_facets.display.plots.text import label, shorten, width
from pgm_facets.display.wording import listed
from pgm_facets.models.tree import LatentTree

LONGEST_SIDE = 620.0  # beyond this, use both sides
_LEFT, _RIGHT = -1, 1
_ALIGN: dict[int, Literal["left", "right"]] = {_RIGHT: "left", _LEFT: "right"}
_MARGIN = 6.0
_LATENT_SIZE, _LATENT_HEIGHT, _LATENT_ROOM = 10.0, 20.0, 150.0
_INDENT = 30.0  # from a latent's trunk to its child's
_LARGEST_INDENTED = 8  # latents in a branch; keeps the indents of a deep tree few
_FAN = 44.0
_LEAF_GAP, _BAND_GAP = 2.5, 11.0
_THINNEST, _THICKEST = 0.5, 6.0
_KEY_SIZE = 7.5


@dataclass
class _Band:
    """A facet or cross, and its leaves on one side. x is how far its trunk is from the root's."""

    facet: Hashable
    parent: "_Band | None"
    leaves: list[Leaf] = field(default_factory=list)
    x: float = 0.0
    y: float = 0.0

    @property
    def stack(self) -> float:
        return sum(leaf.height + _LEAF_GAP for leaf in self.leaves) - _LEAF_GAP

    @property
    def height(self) -> float:
        return max(self.stack, _LATENT_HEIGHT) + _BAND_GAP


def lay_out(
    model: LatentTree,
    information: Mapping[Hashable, float],
    *,
    max_columns: int | None = None,
    longest_side: float = LONGEST_SIDE,
) -> Drawing:
    """Draw the tree. `information` is that of each node and column with its parent, if known."""
    return _Layout(model, information, max_columns).draw(longest_side)


class _Layout:
    def __init__(
        self, model: LatentTree, information: Mapping[Hashable, float], max_columns: int | None
    ) -> None:
        self.model, self.information = model, information
        self.crosses = {cross: model._facets_of(cross) for cross in model._crosses}
        self.rank = {latent: i for i, latent in enumerate([*self.crosses, *model.facets])}
        self.skeleton: nx.Graph = nx.Graph()
        self.skeleton.add_nodes_from(self.rank)
        self.skeleton.add_edges_from(edge for edge in model.edges if set(edge) <= self.rank.keys())
        nodes: dict[Hashable, list[Hashable]] = {facet: [] for facet in [*self.rank, None]}
        latents = model.latents
        for latent in model._all_latents:
            home = model._home_of(latent)
            hanging = [node for node in model.succ[latent] if node not in latents]
            nodes[home if home in self.rank else None] += hanging
        self.unrelated = unrelated_leaf(model, nodes[None], max_columns)
        self.leaves, self.names = {}, {}
        for facet in self.rank:
            self.leaves[facet] = leaves_of(model, nodes[facet], information, max_columns)
            self.names[facet] = with_states(model, facet, _LATENT_ROOM, _LATENT_SIZE)
        for cross, members in self.crosses.items():
            names = [shorten(str(y), _LATENT_ROOM / len(members), _LATENT_SIZE) for y in members]
            self.names[cross] = " + ".join(names)
        self.strongest = max(information.values(), default=0.0)
        self.outline = self._outline(model.facets[0], None) if model.facets else []
        facets = [band.facet for band in self.outline if band.facet not in self.crosses]
        self.colors = {facet: facet_color(i) for i, facet in enumerate(facets)}
        self.colors |= dict.fromkeys(self.crosses, MUTED)
        self.drawing = Drawing()

    def draw(self, longest_side: float) -> Drawing:
        if self.outline:
            self._draw_facets(longest_side)
        if self.unrelated.lines:
            self._draw_unrelated()
        if self.outline:
            self._draw_key()
        return self.drawing

    def _draw_facets(self, longest_side: float) -> None:
        is_long = _height(self.outline) > longest_side
        sides = self._both_sides() if is_long else {_RIGHT: self.outline}
        # The root is level with its leaves on either side, and above all other latents.
        root_y = _MARGIN + max(bands[0].height - _BAND_GAP for bands in sides.values()) / 2
        origin = _MARGIN + _LATENT_HEIGHT / 2
        if _LEFT in sides:
            origin = _MARGIN + self._breadth(sides[_LEFT])
        for side, bands in sides.items():
            _stack(bands, root_y)
            self._draw_side(bands, origin, side)
        self._draw_latent(sides[_RIGHT][0], origin, _RIGHT)
        self.drawing.width = origin + self._breadth(sides[_RIGHT]) + _MARGIN
        self.drawing.height = max(bands[-1].y + bands[-1].height / 2 for bands in sides.values())

    def _outline(self, facet: Hashable, parent: _Band | None) -> list[_Band]:
        """The bands of a branch from top to bottom, the stronger of two siblings first."""
        bands, waiting = [], [(facet, parent, _INDENT if parent else 0.0)]
        while waiting:
            facet, parent, x = waiting.pop()
            bands.append(band := _Band(facet, parent, self.leaves[facet], x))
            children = [y for y in self.skeleton[facet] if parent is None or y != parent.facet]
            children.sort(key=self.rank.__getitem__, reverse=True)
            if (heir := self._heir(facet, children)) is not None:
                waiting.append((heir, band, x))
            waiting += [(child, band, x + _INDENT) for child in children if child != heir]
        return bands

    def _heir(self, facet: Hashable, children: list[Hashable]) -> Hashable | None:
        """The child that comes last and hangs straight down: an only one, or a large branch."""
        if len(children) <= 1:
            return next(iter(children), None)
        rest = nx.restricted_view(self.skeleton, [facet], [])
        sizes = {child: len(nx.node_connected_component(rest, child)) for child in children}
        largest = max(children, key=sizes.__getitem__)
        return largest if sizes[largest] > _LARGEST_INDENTED else None

    def _both_sides(self) -> dict[int, list[_Band]]:
        centre = _centre(self.outline)
        root = _Band(centre, None)
        branches = [self._outline(child, root) for child in self.skeleton[centre]]
        dealt: dict[int, list[list[_Band]]] = {_RIGHT: [], _LEFT: []}
        for branch in sorted(branches, key=_height, reverse=True):
            min(dealt.values(), key=lambda side: sum(map(_height, side))).append(branch)
        sides = {}
        for side, own in dealt.items():
            own.sort(key=lambda branch: self.rank[branch[0].facet])
            sides[side] = [root if side == _RIGHT else _Band(centre, None)]
            sides[side] += [band for branch in own for band in branch]
        for leaf in self.leaves[centre]:
            min(sides.values(), key=lambda bands: bands[0].stack)[0].leaves.append(leaf)
        return sides

    def _latent_width(self, facet: Hashable) -> float:
        return width(self.names[facet], _LATENT_SIZE) + 16

    def _tip(self, band: _Band) -> float:
        """The end of a latent's node that is away from the root."""
        return band.x - _LATENT_HEIGHT / 2 + self._latent_width(band.facet)

    def _leaf_line(self, bands: list[_Band]) -> float:
        # A tall fan needs a longer run, or its edges merge.
        return max(self._tip(band) + _FAN + math.sqrt(band.height) for band in bands)

    def _breadth(self, bands: list[_Band]) -> float:
        widest = max((leaf.width for band in bands for leaf in band.leaves), default=-_FAN)
        return self._leaf_line(bands) + widest

    def _thickness(self, node: Hashable | None) -> float:
        if not self.information:
            return 1.0
        share = self.information.get(node, 0.0) / max(self.strongest, 1e-9)
        return _THINNEST + (_THICKEST - _THINNEST) * share

    def _draw_side(self, bands: list[_Band], origin: float, side: int) -> None:
        leaf_x = origin + side * self._leaf_line(bands)
        for band in bands:
            color = self.colors[band.facet]
            # The root's node lies to the right of its trunk, also for the leaves on its left.
            tip = self._tip(band) if band.parent or side == _RIGHT else _LATENT_HEIGHT / 2
            start, top = (origin + side * (tip - 2), band.y), band.y - band.stack / 2
            for leaf in band.leaves:
                points = sweep(start, (leaf_x, top + leaf.height / 2))
                thickness = self._thickness(leaf.node)
                self.drawing.curves.append(Curve(points, thickness, tint(color, 0.75)))
                self.drawing.nodes.append(_leaf_node(leaf, leaf_x, top, side, color))
                top += leaf.height + _LEAF_GAP
            if band.parent:
                self._draw_trunk(band.parent, band, origin, side)
                self._draw_latent(band, origin, side)

    def _draw_trunk(self, upper: _Band, lower: _Band, origin: float, side: int) -> None:
        start, end = (origin + side * upper.x, upper.y), (origin + side * lower.x, lower.y)
        points = straight(start, end) if upper.x == lower.x else elbow(start, end)
        child = lower.facet if self.model.has_edge(upper.facet, lower.facet) else upper.facet
        self.drawing.curves.append(Curve(points, self._thickness(child), MUTED))

    def _draw_latent(self, band: _Band, origin: float, side: int) -> None:
        color, radius = self.colors[band.facet], _LATENT_HEIGHT / 2
        length = self._latent_width(band.facet)
        middle = origin + side * (self._tip(band) - length / 2)
        frame = (middle - length / 2, band.y - radius, length, _LATENT_HEIGHT, radius)
        line = Line(middle, band.y, self.names[band.facet], _LATENT_SIZE, "center")
        box = Box(*frame, tint(color, 0.3), color)
        if members := self.crosses.get(band.facet):
            tooltip = f"Columns that follow {listed(list(map(label, members)))}"
            self.drawing.nodes.append(Node([line], box, tooltip))
        else:
            self.drawing.nodes.append(Node([line], box, label(band.facet), band.facet))

    def _draw_unrelated(self) -> None:
        drawing, leaf, heading = self.drawing, self.unrelated, "Unrelated to any facet:"
        top = drawing.height + _MARGIN + LEADING
        drawing.nodes.append(Node([Line(_MARGIN, top - LEADING / 2, heading, SIZE)]))
        drawing.nodes.append(_leaf_node(leaf, _MARGIN, top + _LEAF_GAP, _RIGHT, MUTED))
        drawing.width = max(drawing.width, max(leaf.width, width(heading, SIZE)) + 2 * _MARGIN)
        drawing.height = top + leaf.height + _MARGIN

    def _draw_key(self) -> None:
        drawing = self.drawing
        notes = ["(n): number of clusters or categories"] if self.model.cpds else []
        if any(leaf.is_pouch for leaves in self.leaves.values() for leaf in leaves):
            notes.append("box: a pouch of continuous columns")
        if self.crosses:
            notes.append("grey node: its columns follow each of the facets named")
        if self.strongest >= 0.005:
            notes.append(f"width: mutual information, up to {self.strongest:.2f} nats")
        for note in notes:
            drawing.height += 10.5
            line = Line(_MARGIN, drawing.height, note, _KEY_SIZE, color=MUTED)
            drawing.nodes.append(Node([line]))
            drawing.width = max(drawing.width, width(note, _KEY_SIZE) + 2 * _MARGIN)
        drawing.height += _MARGIN + 4


def _height(bands: list[_Band]) -> float:
    return sum(band.height for band in bands)


def _stack(bands: list[_Band], root_y: float) -> None:
    top = root_y - bands[0].height / 2
    for band in bands:
        band.y = top + band.height / 2
        top += band.height


def _centre(outline: list[_Band]) -> Hashable:
    """The latent none of whose branches takes more than half of the outline."""
    below = {band.facet: band.height for band in outline}
    half = _height(outline) / 2
    for band in reversed(outline):
        if band.parent is None or below[band.facet] >= half:
            break
        below[band.parent.facet] += below[band.facet]
    return band.facet


def _leaf_node(leaf: Leaf, x: float, top: float, side: int, color: str) -> Node:
    first = top + (leaf.height - LEADING * (len(leaf.lines) - 1)) / 2
    ink = MUTED if leaf.node is None else INK
    lines = [
        Line(x + side * PADDING, first + i * LEADING, text, SIZE, _ALIGN[side], ink)
        for i, text in enumerate(leaf.lines)
    ]
    left = x if side == _RIGHT else x - leaf.width
    box = Box(left, top, leaf.width, leaf.height, 2.0, tint(color, 0.08), tint(color, 0.75))
    return Node(lines, box if leaf.is_pouch else None, leaf.tooltip)
