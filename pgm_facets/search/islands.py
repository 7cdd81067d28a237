"""A start built from the bottom up: a latent for each *island*, a group of dependent columns."""

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from pgm_facets._arrays import Floats
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.tree import Tree
from pgm_facets.search.bridges import bridge
from pgm_facets.search.climb import Climb
from pgm_facets.search.context import Context
from pgm_facets.search.features import dependence
from pgm_facets.search.latent_classes import latent_classes
from pgm_facets.search.operators.free_table import free_table
from pgm_facets.search.operators.pouching import join_pouches
from pgm_facets.search.operators.state_introduction import introduce_state
from pgm_facets.search.regularity import regularize


def similarities(context: Context) -> Floats:
    """[column, column]: squared correlations, summed over indicators, less what chance gives."""
    features, data = context.features, context.data
    picks = [features.of([column]) for column in range(len(data.cells))]
    starts = np.cumsum([0, *map(len, picks[:-1])]).tolist()
    matrix = features.matrix[[feature for pick in picks for feature in pick]]
    return np.maximum(2 * dependence(matrix, starts, data.weights) / data.total_weight, 0.0)


def linked_groups(
    similarity: Floats, cohesion: float, chance: float = -1.0
) -> tuple[list[list[int]], list[int]]:
    """Groups of columns that one latent might explain, and the columns that are in none.

    Average linkage joins two groups as long as the dependence between them is at least `cohesion`
    times that within them. Under a single common cause the two would be about equal. No groups are
    joined whose dependence is not above `chance`.
    """
    n = len(similarity)
    if n < 2:
        return [], list(range(n))
    merges = linkage(squareform(similarity.max() - similarity, checks=False), "average")
    growing = {column: [column] for column in range(n)}
    closed = []

    def within(group: list[int]) -> float:
        if len(group) == 1:
            return similarity[group[0]].max()
        return similarity[np.ix_(group, group)].sum() / (len(group) * (len(group) - 1))

    for number, (a, b) in enumerate(merges[:, :2].astype(int).tolist(), start=n):
        parts = [growing.pop(side) for side in (a, b) if side in growing]
        if len(parts) == 2:
            between = similarity[np.ix_(*parts)].mean()
            if chance < between >= cohesion * np.sqrt(within(parts[0]) * within(parts[1])):
                growing[number] = parts[0] + parts[1]
                continue
        closed += parts
    closed += growing.values()
    strays = [group[0] for group in closed if len(group) == 1]
    return [group for group in closed if len(group) > 1], strays


def group_columns(similarity: Floats, cohesion: float) -> list[list[int]]:
    """The `linked_groups`, with every other column in the one nearest to it."""
    groups, strays = linked_groups(similarity, cohesion)
    if len(similarity) < 4 or not groups:
        return [list(range(len(similarity)))]
    affinities = np.array([similarity[np.ix_(strays, group)].mean(axis=1) for group in groups])
    for stray, home in zip(strays, affinities.argmax(axis=0), strict=True):
        groups[home].append(stray)
    return [sorted(group) for group in groups]


def bridged_islands(context: Context, groups: list[list[int]]) -> Fitting:
    """A small model for each group of columns, with their latents joined by a spanning tree."""
    data, tree, weights = context.data, Tree(), {}
    for group in groups:
        leaves = [data.single_leaves[column] for column in group]
        climb = Climb(context, latent_classes(context, leaves, n_starts=2), reports=False)
        climb.expand([join_pouches, introduce_state, free_table])
        (latent,) = climb.fit.tree.marginals
        tree.add_latent(latent, climb.fit.tree.marginals[latent])
        tree.leaves[latent] = climb.fit.tree.leaves[latent]
        weights[latent] = climb.screen.responsibilities(latent)
    bridge(tree, weights, data.weights[0])
    regularize(tree)
    fit = Fitting(tree, data)
    context.run(fit, 50)
    return fit
