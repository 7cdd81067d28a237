"""ND: delete a latent, and give its neighbours to an adjacent one."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pgm_facets.engine.tree import Tree
from pgm_facets.search.candidate import Edit
from pgm_facets.search.context import Context
from pgm_facets.search.regularity import merging
from pgm_facets.search.screening import Screen, top

#: Two latents seldom do better as one unless their mutual information is at least this share of
#: the smaller of their informations about themselves.
_OVERLAP = 0.25


def delete_node(screen: Screen, latent: int, context: Context) -> Iterator[Edit]:
    tree = screen.tree
    others = list(tree.joints[latent])
    information, home = screen.latent_information, screen.places[latent]
    closeness = information[home, [screen.places[other] for other in others]]
    for place in top(closeness, context.shortlist(1)):
        anchor = others[place]
        description = f"one facet for {screen.describe(latent)} and {screen.describe(anchor)}"
        smaller = min(information[at, at] for at in (home, screen.places[anchor]))
        doubt = _OVERLAP * smaller / max(closeness[place], 1e-9)
        edit = partial(
            Edit, "ND", description, anchor, latents=[latent, anchor], core=[anchor], doubt=doubt
        )
        yield edit(partial(Tree.contract, latent=latent, anchor=anchor), whole=[latent])
        sizes = tree.n_states(latent), tree.n_states(anchor)
        n_states = int(context.rng.integers(max(sizes) + 1, sum(sizes) + 1))
        fusion = partial(fuse, latent=latent, anchor=anchor, n_states=n_states)
        yield edit(fusion, whole=[latent, anchor])


def fuse(tree: Tree, latent: int, anchor: int, n_states: int) -> None:
    """Replace two latents by one, whose states are their likeliest pairs of states, merged."""
    joint = tree.unlink(anchor, latent)
    pairs = np.array(top(joint.ravel(), 2 * n_states))
    mine, theirs = np.divmod(pairs, joint.shape[1])
    shares = joint.ravel()[pairs]
    tree.recode(anchor, np.eye(len(joint))[:, mine] * shares / tree.marginals[anchor][:, None])
    for neighbour in tree.neighbours(latent):
        tree.move(neighbour, latent, anchor, np.eye(joint.shape[1])[:, theirs] * shares)
    tree.remove_latent(latent)
    tree.recode(anchor, merging(tree, anchor, n_states))
