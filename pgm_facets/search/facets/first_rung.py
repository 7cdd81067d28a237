"""The top of the ladder: more and smaller facets than anyone would want."""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.search.climb import Climb
from pgm_facets.search.context import Context
from pgm_facets.search.facets.rotation import regrouped
from pgm_facets.search.facets.rules import LEAST_COLUMNS, FacetRules
from pgm_facets.search.islands import bridged_islands, linked_groups, similarities
from pgm_facets.search.latent_classes import latent_classes
from pgm_facets.search.monitor import Step

Groups = list[list[int]]


def first_rung(
    context: Context,
    rules: FacetRules,
    cohesion: float,
    rotate: bool,
    given: Sequence[Sequence[int]],
) -> Climb:
    """A latent for each group of dependent lines. `given` groups are a start, and may change.

    `cohesion` is that of `linked_groups`, and `rotate` has these `regrouped`.
    """
    similarity = similarities(context)
    groups = [list(group) for group in rules.groups]
    for group in given:
        if len(own := [line for line in group if not rules.is_pinned([line])]) >= LEAST_COLUMNS:
            groups.append(own)
    rest = np.setdiff1d(np.arange(len(similarity)), [line for group in groups for line in group])
    chance = 4 * math.log(len(similarity)) / context.data.total_weight
    found, strays = linked_groups(similarity[np.ix_(rest, rest)], cohesion, chance)
    linked = [rest[group].tolist() for group in found]
    lone = rest[strays].tolist()
    if rotate and linked:
        others = [x for x in lone if x not in rules.gapped and similarity[x].max() > chance]
        linked = regrouped([*chain(*linked), *others], len(linked), context.features)
    groups += [*linked, *([line] for line in lone if line in rules.gapped)]
    if rules.n_facets is not None:
        groups = _at_least(rules.n_facets, groups, similarity, rules)
    if groups:
        fit = bridged_islands(context, groups)
    else:
        fit = latent_classes(context, context.data.single_leaves)
    climb = Climb(context, fit, reports=False)
    climb.steps = [Step("start", f"{len(fit.tree.marginals)} groups of columns", climb.whole_bic)]
    context.monitor.offer(climb.outcome)  # on a wide table, the first mending takes long
    return climb


def _at_least(count: int, groups: Groups, similarity: Floats, rules: FacetRules) -> Groups:
    """Halve the largest groups until there are enough. If that fails, pair the lines off."""
    pinned, free = groups[: len(rules.groups)], groups[len(rules.groups) :]
    held = {line for group in groups for line in group}
    spare = [line for line in range(len(similarity)) if line not in held]
    while len(pinned) + len(free) < count:
        largest = max(free, key=len, default=[])
        if len(largest) >= 2 * LEAST_COLUMNS:
            free.remove(largest)
            free += _halves(largest, similarity)
        elif len(spare) >= LEAST_COLUMNS:
            free, spare = [*free, spare], []
        else:  # only groups of three have a line to give
            spare.append(largest.pop())
    return pinned + free


def _halves(lines: list[int], similarity: Floats) -> Groups:
    """Along the Fiedler vector, as near to its change of sign as leaves both a facet."""
    affinity = similarity[np.ix_(lines, lines)] + 1e-9
    fiedler = np.linalg.eigh(np.diag(affinity.sum(axis=1)) - affinity)[1][:, 1]
    cut = np.clip((fiedler < 0).sum(), LEAST_COLUMNS, len(lines) - LEAST_COLUMNS)
    return [sorted(half.tolist()) for half in np.split(np.array(lines)[fiedler.argsort()], [cut])]
