"""Columns that depend on no latent.

They stay outside the tree during the search. Inside it, each would add parameters for every new
state of its latent, and so make real clusters too dear. A column's *link* is its edge to a latent.
"""

import math
from collections.abc import Iterator

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.tree import Tree
from pgm_facets.inference.flat_tree import Evidence
from pgm_facets.inference.leaves import Leaf
from pgm_facets.search.context import Context
from pgm_facets.search.screening import Screen

#: The latent of one state on which they hang in a finished tree.
_UNRELATED = -1
#: A link is judged by EM only if a rough estimate is within this factor of its price.
_DOUBT = 3.0
_SWEEPS = 4


def loose_columns(tree: Tree, n_columns: int) -> list[int]:
    """The columns that are in no leaf of the tree."""
    held = {column for leaves in tree.leaves.values() for leaf in leaves for column in leaf.columns}
    return [column for column in range(n_columns) if column not in held]


def with_unrelated(tree: Tree, leaves: dict[Leaf, Floats]) -> Tree:
    """A copy in which these leaves, if there are any, hang on a latent of one state."""
    tree = tree.copy()
    if leaves:
        anchor = next(iter(tree.marginals), None)
        tree.add_latent(_UNRELATED, np.ones(1))
        tree.leaves[_UNRELATED] = leaves
        if anchor is not None:
            tree.link(anchor, _UNRELATED, tree.marginals[anchor][:, None])
    return tree


def without_unrelated(tree: Tree) -> Tree:
    """A copy without the outermost latents of one state, and so without their leaves."""
    tree = tree.copy()
    for latent in list(tree.marginals):
        if tree.n_states(latent) == 1 and len(tree.joints[latent]) == 1:
            tree.remove_latent(latent)
    return tree


def idle_leaves(screen: Screen, context: Context) -> Iterator[tuple[int, Leaf]]:
    """The columns that do not pay for their link, each with its latent."""
    for place, latent in enumerate(screen.latents):
        idle: dict[Leaf, float] = {}
        for leaf in screen.tree.leaves[latent]:
            price = _price(screen, latent, leaf)
            is_doubtful = screen.column_information[leaf.columns[0], place] < _DOUBT * price
            if len(leaf.columns) == 1 and is_doubtful:
                gain, _ = _link(screen, latent, leaf, screen.without(latent, [leaf]), context)
                if gain < price - context.tolerance:
                    idle[leaf] = gain - price
        n_spare = max(screen.tree.degree(latent) - 2, 0)  # of the last two, ND must decide
        yield from ((latent, leaf) for leaf in sorted(idle, key=idle.__getitem__)[:n_spare])


def useful_leaves(screen: Screen, context: Context) -> Iterator[tuple[int, Leaf, Floats]]:
    """The columns outside the tree that would pay for a link, with their latent and parameters."""
    for column in loose_columns(screen.tree, len(screen.data.cells)):
        leaf = screen.data.single_leaves[column]
        prices = np.array([_price(screen, latent, leaf) for latent in screen.latents])
        place = int(np.argmax(screen.column_information[column] - prices))
        latent, price = screen.latents[place], prices[place]
        if _DOUBT * screen.column_information[column, place] > price > 0:
            gain, block = _link(screen, latent, leaf, screen.incoming(latent), context)
            # The best of several latents gains by chance, so the choice is charged for too.
            if gain > price + math.log(len(prices)) + context.tolerance:
                yield latent, leaf, block


def _price(screen: Screen, latent: int, leaf: Leaf) -> float:
    """The log-likelihood that the leaf must gain from a link to this latent."""
    return screen.data.penalty * leaf.n_free * (screen.tree.n_states(latent) - 1)


def _link(
    screen: Screen, latent: int, leaf: Leaf, rest: Floats, context: Context
) -> tuple[float, Floats]:
    """What the latent adds to the leaf's log-likelihood, and the leaf's parameters under it.

    `rest[state, row]` is the evidence of all other columns.
    """
    marginal, alone = screen.tree.marginals[latent], screen.features.alone(leaf)
    block = screen.tree.leaves[latent].get(leaf, np.repeat(alone.block, len(marginal), axis=0))
    part = Tree({latent: marginal}, {latent: {}}, {latent: {leaf: block}})
    fit = Fitting(part, screen.data, latent, Evidence.of({latent: rest}))
    context.run(fit, _SWEEPS)
    gain = fit.log_likelihood - screen.total(latent, rest) - alone.log_likelihood
    return gain, fit.tree.leaves[latent][leaf]
