"""From many small facets to few, as in pruning a decision tree: remove the weakest, and mend.

The answer is the first rung on which every facet is worth its place. A facet is not if a neighbour
says much the same of its columns, or if it says too little. Two facets that merely could be
crossed into one are never merged for that.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pgm_facets.engine.tree import Tree
from pgm_facets.engine.variation import between
from pgm_facets.search.candidate import Candidate, Edit
from pgm_facets.search.climb import Climb
from pgm_facets.search.facets.mending import mend
from pgm_facets.search.facets.rules import CLUSTER_SHARE, LEAST_COLUMNS, FacetRules, lines_of
from pgm_facets.search.monitor import Outcome
from pgm_facets.search.operators.node_deletion import fuse

#: A neighbour may explain at most this share of what a facet explains of its own columns. A facet
#: of two or three is often just what another leaves over, so it must differ more.
_MOST_ECHO = {2: 0.3, 3: 0.45}
_MOST_ECHO_OF_MANY = 0.55
#: A facet must add this share of what the tree gains on an average column ...
_TYPICAL_SHARE = 0.5
#: ... but so much log-likelihood for each row is always enough.
_ENOUGH = 0.06
#: Facets under this worth are removed several at a time.
_CLEARLY_WEAK = 0.6
#: Two facets are one if their clusters meet in so few pairs that these hold this share of the rows.
_NESTED = 0.95
_N_PASSED_OVER = 2  # rungs kept on either side of the answer
_SWEEPS = 8


class Removal(NamedTuple):
    worth: float  # of the facet: what it adds over what it must
    edit: Edit | None  # None for the last facet


def descend(climb: Climb, rules: FacetRules) -> Climb:
    """A climb that stands on the chosen rung, with those around it in `passed_over`."""
    finer: list[Outcome] = []
    while True:
        mend(climb, rules)
        climb.stage += 1
        climb.context.monitor.offer(climb.outcome)
        removals = _removals(climb, rules)
        n_facets = len(climb.fit.tree.marginals)
        if n_facets <= (rules.n_facets or 0) or not removals:
            break
        if rules.n_facets is None and removals[0].worth >= 1:
            break
        if removals[0].worth > 0:
            finer.append(climb.outcome)
        if removals[0].edit is None:
            return climb.let_go()
        _remove(climb, removals, most=n_facets - (rules.n_facets or 1))
    climb.passed_over = [*finer[-_N_PASSED_OVER:], *_coarser(replace(climb), rules)]
    return climb


def _coarser(climb: Climb, rules: FacetRules) -> Iterator[Outcome]:
    climb.context = replace(climb.context, rules=(rules := replace(rules, n_facets=None)))
    for _ in range(_N_PASSED_OVER):
        removals = _removals(climb, rules)
        if not removals or removals[0].edit is None:
            return
        _remove(climb, removals, most=1)
        mend(climb, rules)
        yield climb.outcome


def _remove(climb: Climb, removals: list[Removal], most: int) -> None:
    chosen: list[Candidate] = []
    for worth, edit in removals:
        if edit is None or len(chosen) == most or (chosen and worth >= _CLEARLY_WEAK):
            break
        candidate = Candidate(edit, climb.screen)
        if not any(candidate.clashes_with(other) for other in chosen):
            climb.context.run(candidate.fit, _SWEEPS)
            chosen.append(candidate)
    climb.advance(climb.refit(chosen), [("ND", each.edit.description) for each in chosen])


def _removals(climb: Climb, rules: FacetRules) -> list[Removal]:
    """How to be rid of each facet that may go, the weakest first."""
    screen, tree = climb.screen, climb.fit.tree
    leaves = [leaf for own in tree.leaves.values() for leaf in own]
    gain = climb.fit.log_likelihood - sum(screen.features.alone(x).log_likelihood for x in leaves)
    enough = min(_TYPICAL_SHARE * gain / len(lines_of(leaves)), _ENOUGH * screen.data.total_weight)
    found = (_removal(climb, latent, rules, enough) for latent in screen.latents)
    return sorted(filter(None, found), key=lambda removal: removal.worth)


def _removal(climb: Climb, latent: int, rules: FacetRules, enough: float) -> Removal | None:
    screen, tree = climb.screen, climb.fit.tree
    lines, own = lines_of(tree.leaves[latent]), between(tree, latent) + 1e-12
    echoes = {other: between(tree, latent, other) / own for other in tree.joints[latent]}
    if rules.is_pinned(lines):  # its neighbours can join it instead
        return None
    anchor = max(echoes, key=echoes.__getitem__, default=None)
    echo = max(echoes.values(), default=0.0)
    distinctness = (1 - echo) / (1 - _MOST_ECHO.get(len(lines), _MOST_ECHO_OF_MANY))
    strength = screen.gain(latent) * (1 - echo) / max(enough, _by_chance(climb, latent))
    worth = min(distinctness, strength)
    is_too_small = len(lines) < LEAST_COLUMNS and rules.gapped.isdisjoint(lines)
    if is_too_small or not rules.has_sound_sizes(climb.fit, latent):
        worth = 0.0
    if anchor is None:
        return Removal(worth, None)
    description = f"one facet for {screen.describe(latent)} and {screen.describe(anchor)}"
    edit = partial(
        Edit, "ND", description, anchor, latents=[latent, anchor], whole=[latent, anchor]
    )
    if n_states := _nested_states(tree.joints[latent][anchor], rules):
        fused = edit(partial(fuse, latent=latent, anchor=anchor, n_states=n_states))
        toll = -CLUSTER_SHARE * (screen.gain(latent) + screen.gain(anchor))
        candidate = Candidate(fused, screen, toll)
        climb.context.run(candidate.fit, _SWEEPS)
        if candidate.gain > 0:
            return Removal(0.0, fused)
    return Removal(worth, edit(partial(Tree.contract, latent=latent, anchor=anchor)))


def _by_chance(climb: Climb, latent: int) -> float:
    """BIC's price for a facet, and that of choosing its columns, which BIC leaves out."""
    tree, data = climb.fit.tree, climb.context.data
    leaves = tree.leaves[latent]
    n_parameters = (tree.n_states(latent) - 1) * (1 + sum(leaf.n_free for leaf in leaves))
    return data.penalty * n_parameters + math.log(math.comb(len(data.cells), len(lines_of(leaves))))


def _nested_states(joint: np.ndarray, rules: FacetRules) -> int:
    """The clusters of one facet that would do for two, or 0 if it would have to be their cross."""
    shares = np.sort(joint, axis=None)[::-1]
    count = max(int(shares.cumsum().searchsorted(_NESTED)) + 1, *joint.shape)
    return count if count < sum(joint.shape) and count <= rules.max_clusters else 0
