"""NI: put a new latent between a latent and a group of its neighbours."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.random import Generator

from pgm_facets._arrays import Floats
from pgm_facets.engine.tree import Neighbour, Tree
from pgm_facets.inference.leaves import Leaf
from pgm_facets.search.candidate import Edit
from pgm_facets.search.context import Context
from pgm_facets.search.regularity import merging
from pgm_facets.search.screening import Screen, top
from pgm_facets.search.splits import partition

#: The new latent starts as a noisy copy of the old one: with this probability it is drawn afresh.
_BLUR = 0.2
_N_PAIRS = 1
_LARGEST_COPY = 4  # with the shortest shortlists, a latent of more states gets a smaller copy
#: A neighbour joins a pair if it depends on it by this share of the pair's own dependence.
_AFFINITY = 0.25


def introduce_node(screen: Screen, latent: int, context: Context) -> Iterator[Edit]:
    k = screen.tree.n_states(latent)
    if k == 1:  # a model without clusters needs states before it needs latents
        return
    for group in _groups(screen, latent, context):
        new = context.new_latent()
        edit = partial(
            Edit,
            "NI",
            f"a facet for {screen.describe(latent, group)}",
            new,
            latents=[latent, *(n for n in group if not isinstance(n, Leaf))],
            leaves=[n for n in group if isinstance(n, Leaf)],
            core=[latent],
        )
        insert = partial(_insert, old=latent, new=new, group=group)
        # A copy of a large latent seldom pays.
        sizes = {k, int(context.rng.integers(2, k))} if k > 2 else {k}
        if context.shortlist(1) == 1:
            sizes = {min(sizes) if k > _LARGEST_COPY else k}
        yield from (edit(partial(insert, n_states=size)) for size in sizes)
        n_parts = int(context.rng.integers(2, min(k, 4) + 2))
        hint = partial(_hint, latent, group, n_parts, context.rng)
        yield edit(partial(insert, n_states=n_parts, blank=True), hint=hint)
        if k > 2 and len(group) > 1:
            fewer = context.rng.integers(max(2, k - 2), k, size=2).tolist()
            divide = partial(_divide, old=latent, new=new, group=group, sizes=fewer)
            yield edit(divide, whole=[latent])


def _hint(
    latent: int, group: list[Neighbour], n_parts: int, rng: Generator, screen: Screen
) -> Floats:
    features = screen.features_of(latent, group)[0].astype(float)
    return partition(features, screen.data.weights[0], n_parts, rng)


def _groups(screen: Screen, latent: int, context: Context) -> Iterator[list[Neighbour]]:
    """The neighbours that the latent explains worst: pairs, a larger group, and single pouches."""
    neighbours = screen.tree.neighbours(latent)
    n = len(neighbours)
    if n > 2:
        dependence = screen.residual_dependence(latent)
        pairs = np.where(np.tri(n, dtype=bool), -np.inf, dependence).ravel()
        for rank, place in enumerate(
            top(pairs, min(context.shortlist(_N_PAIRS), n * (n - 1) // 2))
        ):
            members = list(divmod(place, n))
            yield [neighbours[member] for member in members]
            if rank < context.breadth and len(members := _grown(members, dependence)) > 2:
                yield [neighbours[member] for member in members]
    pouches = [leaf for leaf in screen.tree.leaves[latent] if leaf.is_pouch]
    if len(pouches) == 1 < n:
        yield [pouches[0]]
    elif len(pouches) > 1:
        scores = _non_normality(screen, latent, pouches) * context.rng.uniform(0.3, 1, len(pouches))
        for place in top(scores, context.shortlist(1)):
            yield [pouches[place]]


def _grown(pair: list[int], dependence: Floats) -> list[int]:
    """The pair, with the other neighbours that depend on it, added one at a time."""
    members, least = list(pair), _AFFINITY * dependence[pair[0], pair[1]]
    while len(members) < len(dependence) - 2:
        affinities = dependence[members].mean(axis=0)
        affinities[members] = -np.inf
        if affinities.max() <= least:
            break
        members.append(int(affinities.argmax()))
    return sorted(members)


def _non_normality(screen: Screen, latent: int, pouches: list[Leaf]) -> Floats:
    """Skewness and kurtosis within the states, combined as by Jarque and Bera, for each pouch."""
    x = screen.data.cells[[column for pouch in pouches for column in pouch.columns]]
    x[np.isnan(x)] = 0.0
    weights = screen.responsibilities(latent).T
    sizes, squares = weights.sum(axis=0), x * x
    m1, m2, m3, m4 = (power @ weights / sizes for power in (x, squares, squares * x, squares**2))
    variance = np.maximum(m2 - m1**2, 1e-3)
    skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**1.5
    kurtosis = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance**2 - 3
    by_column = np.log1p(skewness**2 + kurtosis**2 / 4) @ sizes
    return np.maximum.reduceat(by_column, np.cumsum([0, *(len(p.columns) for p in pouches[:-1])]))


def _insert(
    tree: Tree, old: int, new: int, group: list[Neighbour], n_states: int, blank: bool = False
) -> None:
    """Hang `group` on a new latent beside `old`. If `blank`, its states start out all alike."""
    marginal = tree.marginals[old]
    same = np.diag(marginal)
    tree.add_latent(new, marginal)
    for neighbour in group:
        tree.move(neighbour, old, new, same)
    tree.link(old, new, (1 - _BLUR) * same + _BLUR * marginal[:, None] * marginal)
    if blank:  # a hint will tell the states apart
        tree.recode(new, np.full((len(marginal), n_states), 1 / n_states))
    elif n_states < len(marginal):
        tree.recode(new, merging(tree, new, n_states, ignoring=old))


def _divide(tree: Tree, old: int, new: int, group: list[Neighbour], sizes: list[int]) -> None:
    """Insert a latent and shrink the old one too: with fewer neighbours, it needs fewer states."""
    _insert(tree, old, new, group, sizes[0])
    tree.recode(old, merging(tree, old, sizes[1], ignoring=new))
