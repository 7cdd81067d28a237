"""TR: take over some latents of another model of the same rows, with their leaves.

Two climbs mostly err in different places, so the better one can still learn from the worse.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from functools import partial

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.tree import Tree
from pgm_facets.inference.leaves import Leaf
from pgm_facets.search.bridges import bridge
from pgm_facets.search.candidate import Edit
from pgm_facets.search.context import Context
from pgm_facets.search.screening import Screen

#: Two latents are the same if each state's posteriors have this cosine with a state of the other.
_SAME = 0.995
_MOST_LATENTS = 5


def transplant(donor: Screen, screen: Screen, latent: int, context: Context) -> Iterator[Edit]:
    """Edits that replace `latent`, and perhaps its neighbours, by latents of the `donor` model.

    A *gift* is a donor's latent that has more of its columns on `latent` than on any other. Each is
    offered alone. So is a set of them that divides the same columns in another way than we do.
    """
    ours, theirs = screen.owners, donor.owners
    nearby = _owners(screen, [latent], theirs)
    if not nearby or _is_same(screen, latent, donor, nearby[0]):
        return
    choices = [[gift] for gift in nearby if _owners(donor, [gift], ours)[0] == latent]
    gifts = nearby
    while len(grown := _owners(screen, _owners(donor, gifts, ours), theirs)) > len(gifts):
        if len(grown) > _MOST_LATENTS:
            break
        gifts = grown
    if gifts not in choices and _owners(donor, gifts, ours)[0] == latent:
        choices.append(gifts)
    for gifts in choices:
        new = {context.new_latent(): gift for gift in gifts}
        first, *others = _owners(donor, gifts, ours)
        region = list(dict.fromkeys([first, *(y for z in others for y in screen.path(first, z))]))
        change = partial(_graft, screen=screen, region=region, donor=donor, new=new)
        description = f"another climb's facet for {donor.describe(gifts[0])}"
        yield Edit("TR", description, min(new), change, region, whole=region)


def _owners(screen: Screen, latents: Collection[int], owners: dict[int, int]) -> list[int]:
    """The other model's latents that hold the columns of these; the one with the most first."""
    columns = (column for y in latents for leaf in screen.tree.leaves[y] for column in leaf.columns)
    return [y for y, _ in Counter(owners[x] for x in columns if x in owners).most_common()]


def _is_same(screen: Screen, latent: int, donor: Screen, gift: int) -> bool:
    a, b = screen.responsibilities(latent), donor.responsibilities(gift)
    if len(a) != len(b) or screen.tree.leaves[latent].keys() != donor.tree.leaves[gift].keys():
        return False
    cosines = a @ b.T / np.outer(np.linalg.norm(a, axis=1), np.linalg.norm(b, axis=1))
    return bool(cosines.max(axis=1).min() > _SAME)


def _graft(tree: Tree, screen: Screen, region: list[int], donor: Screen, new: dict) -> None:
    """Put the donor's latents in `region`; `new` maps their numbers here to those in the donor."""
    taken = {x for x, y in donor.owners.items() if y in new.values() and x in screen.owners}
    loose = dict.fromkeys([*region, *(other for y in region for other in tree.joints[y])])
    for latent in region:
        for other in list(tree.joints[latent]):
            tree.unlink(latent, other)
        had_leaves = bool(tree.leaves[latent])
        tree.leaves[latent] = _only(screen.owners.keys() - taken, tree.leaves[latent], screen)
        if had_leaves and not tree.leaves[latent]:
            tree.remove_latent(latent)
    posteriors = {y: screen.responsibilities(y) for y in loose if y in tree.marginals}
    for latent, gift in new.items():
        tree.add_latent(latent, donor.tree.marginals[gift])
        tree.leaves[latent] = _only(taken, donor.tree.leaves[gift], screen)
        posteriors[latent] = donor.responsibilities(gift)
    bridge(tree, posteriors, screen.data.weights[0])


def _only(columns: set[int], leaves: dict[Leaf, Floats], screen: Screen) -> dict[Leaf, Floats]:
    """The leaves, cut down to these columns."""
    kept = {}
    for leaf, block in leaves.items():
        places = [place for place, column in enumerate(leaf.columns, start=1) if column in columns]
        if len(places) == len(leaf.columns):
            kept[leaf] = block
        elif places:
            size, picks = 1 + len(leaf.columns), np.array([0, *places])
            pouch = screen.data.pouch(column for column in leaf.columns if column in columns)
            kept[pouch] = block.take((size * picks[:, None] + picks).ravel(), axis=1)
    return kept
