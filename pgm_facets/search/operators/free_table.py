"""FT: give an ordinal column an unconstrained table, where the ordinal model fits it badly."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pgm_facets.engine.tree import Tree
from pgm_facets.inference.leaves import Leaf
from pgm_facets.search.candidate import Edit
from pgm_facets.search.context import Context
from pgm_facets.search.screening import Screen, top


def free_table(screen: Screen, latent: int, context: Context) -> Iterator[Edit]:
    blocks = screen.tree.leaves[latent]
    leaves = [leaf for leaf in blocks if leaf.n_shared]
    if not leaves:
        return
    weights, misfits = screen.responsibilities(latent).astype(np.float32), []
    for leaf in leaves:
        first = screen.features.starts[leaf.columns[0]]
        counts = weights @ screen.features.matrix[first : first + leaf.n_categories].T + 1e-6
        misfit = (counts * np.log(counts / counts.sum(axis=1, keepdims=True) / blocks[leaf])).sum()
        misfits.append(misfit - screen.data.penalty * leaf.n_shared * (len(weights) - 1) / 2)
    for place in top(np.array(misfits), context.shortlist(1)):
        if misfits[place] > 0:
            leaf = leaves[place]
            description = f"a free table for {screen.describe(latent, [leaf])}"
            change = partial(_free, latent=latent, leaf=leaf)
            yield Edit("FT", description, latent, change, [latent], [leaf], core=[latent])


def _free(tree: Tree, latent: int, leaf: Leaf) -> None:
    tree.leaves[latent][leaf.as_free()] = tree.leaves[latent].pop(leaf)
