"""Join latents that were fitted apart, as Chow and Liu (1968) join columns."""

from collections.abc import Iterator, Mapping

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.tree import Tree
from pgm_facets.search.screening import mutual_information


def bridge(tree: Tree, responsibilities: Mapping[int, Floats], weights: Floats) -> None:
    """Link these unconnected latents by the spanning tree of the most mutual information."""
    latents, blocks = list(responsibilities), list(responsibilities.values())
    ends = np.cumsum([len(block) for block in blocks])
    for a, b in _spanning_tree(mutual_information(np.concatenate(blocks), ends, weights)):
        counts = blocks[a] / np.maximum(weights, 1e-300) @ blocks[b].T + 0.1
        tree.link(latents[a], latents[b], counts / counts.sum())


def _spanning_tree(closeness: Floats) -> Iterator[tuple[int, int]]:
    """The edges of the maximum spanning tree of `closeness[node, node]`, by Prim's algorithm."""
    table = closeness.tolist()
    nearest = dict.fromkeys(range(1, len(table)), 0)  # node outside the tree -> closest inside
    while nearest:
        new = max(nearest, key=lambda node: table[node][nearest[node]])
        yield nearest.pop(new), new
        for node, old in nearest.items():
            if table[node][new] > table[node][old]:
                nearest[node] = new
