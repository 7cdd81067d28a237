"""The picture of a hybrid network: its nodes in layers, from left to right."""

from collections.abc import Hashable
from itertools import pairwise

import networkx as nx
import numpy as np
from scipy.optimize import isotonic_regression

from pgm_facets.display.plots.colors import BLUE, MUTED, PAPER, tint
from pgm_facets.display.plots.drawing import Box, Curve, Drawing, Line, Node, Point, straight, sweep
from pgm_facets.display.plots.svg import to_svg
from pgm_facets.display.plots.text import label, shorten, width
from pgm_facets.display.wording import counted
from pgm_facets.factors.pouch import columns_of
from pgm_facets.models.network import Network

_MOST_NODES = 300  # a larger network is shown as text
_MOST_LINES = 6  # of a pouch's columns
_SIZE, _LEADING, _PADDING, _ROOM = 9.0, 12.0, 7.0, 160.0
_BETWEEN_LAYERS, _BETWEEN_NODES, _MARGIN, _ARROW = 44.0, 7.0, 8.0, 4.0
_SWEEPS = 6


def network_svg(network: Network) -> str | None:
    """Discrete nodes are round and count their states, others are square; latents are tinted."""
    if not 0 < len(network) <= _MOST_NODES:
        return None
    return to_svg(_lay_out(network), f"A network of {counted(len(network), 'node')}")


def _lay_out(network: Network) -> Drawing:
    states, latents = network.states, network.latents
    texts = {node: _texts(node, states) for node in network}
    graph, routes = _layered(network)
    widths = {n: max(width(text, _SIZE) for text in texts[n]) + 2 * _PADDING for n in network}
    heights = dict.fromkeys(graph, 0.0) | {n: _LEADING * len(texts[n]) + _PADDING for n in network}
    layers: list[list[Hashable]] = [[] for _ in range(max(dict(graph.nodes("layer")).values()) + 1)]
    for node, at in graph.nodes("layer"):
        layers[at].append(node)
    y = _heights_on_page(graph, layers, heights)

    left: dict[Hashable, float] = {}  # the sides of each node's layer
    right: dict[Hashable, float] = {}
    x = _MARGIN
    for layer in layers:
        room = max(widths.get(node, 0.0) for node in layer)
        left |= dict.fromkeys(layer, x)
        right |= dict.fromkeys(layer, x + room)
        x += room + _BETWEEN_LAYERS
    bottom = max(y[node] + heights[node] / 2 for node in graph)
    drawing = Drawing(x - _BETWEEN_LAYERS + _MARGIN, bottom + _MARGIN)

    for route in routes:
        points: list[Point] = [(left[route[0]] + widths[route[0]], y[route[0]])]
        for u, v in pairwise(route):
            points += straight(points[-1], (right[u], y[u]))[1:]
            points += sweep(points[-1], (left[v] - 2 * _ARROW, y[v]))[1:]
        tip = (left[route[-1]], y[route[-1]])
        barbs = [(tip[0] - 1.5 * _ARROW, tip[1] + side * _ARROW * 0.7) for side in (-1, 1)]
        drawing.curves.append(Curve([*points, *straight(points[-1], tip)[1:]], 0.9, MUTED))
        drawing.curves += [Curve(straight(barb, tip), 0.9, MUTED) for barb in barbs]
    for node in network:
        top, middle = y[node] - heights[node] / 2, left[node] + widths[node] / 2
        radius = 1.0 if network._is_continuous(node) else heights[node] / 2
        colors = (tint(BLUE, 0.2), BLUE) if node in latents else (PAPER, MUTED)
        lines = [
            Line(middle, top + _PADDING / 2 + (i + 0.5) * _LEADING, text, _SIZE, "center")
            for i, text in enumerate(texts[node])
        ]
        box = Box(left[node], top, widths[node], heights[node], radius, *colors)
        drawing.nodes.append(Node(lines, box, ", ".join(map(label, columns_of(node)))))
    return drawing


def _texts(node: Hashable, states: dict[Hashable, list]) -> list[str]:
    names = [shorten(name, _ROOM, _SIZE) for name in columns_of(node)]
    if node in states:
        return [f"{names[0]} ({len(states[node])})"]
    if len(names) > _MOST_LINES:
        return [*names[: _MOST_LINES - 1], f"and {len(names) - _MOST_LINES + 1} more"]
    return names


def _layered(network: Network) -> tuple[nx.DiGraph, list[list[Hashable]]]:
    """The graph with a waypoint wherever an edge passes a layer, and each edge's route."""
    generations = list(nx.topological_generations(network))
    layer = {node: at for at, nodes in enumerate(generations) for node in nodes}
    for node in generations[0]:  # a root stands just before its nearest child
        layer[node] = min((layer[child] for child in network.succ[node]), default=1) - 1
    graph: nx.DiGraph = nx.DiGraph()
    graph.add_nodes_from((node, {"layer": layer[node]}) for node in network)
    routes = []
    for u, v in network.edges:
        waypoints = {object(): {"layer": at} for at in range(layer[u] + 1, layer[v])}
        graph.add_nodes_from(waypoints.items())
        routes.append([u, *waypoints, v])
        nx.add_path(graph, routes[-1])
    return graph, routes


def _heights_on_page(
    graph: nx.DiGraph, layers: list[list[Hashable]], heights: dict[Hashable, float]
) -> dict[Hashable, float]:
    """Each node's y: as near the mean of its neighbours' as the others in its layer allow."""
    y = {node: float(at) for layer in layers for at, node in enumerate(layer)}
    for turn in range(_SWEEPS):
        neighbours = graph.succ if turn % 2 else graph.pred
        for layer in layers[:: -1 if turn % 2 else 1]:
            wish = {n: np.mean([y[other] for other in neighbours[n]] or y[n]) for n in layer}
            layer.sort(key=wish.__getitem__)
            sizes = np.array([heights[node] + _BETWEEN_NODES for node in layer])
            packed = sizes.cumsum() - sizes / 2
            shifts = isotonic_regression([wish[node] for node in layer] - packed).x
            y.update(zip(layer, (packed + shifts).tolist(), strict=True))
    top = min(y[node] - heights[node] / 2 for node in graph)
    return {node: y[node] - top + _MARGIN for node in graph}
