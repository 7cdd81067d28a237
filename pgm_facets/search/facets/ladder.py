"""From many small facets to few, as in pruning a decision tree: remove the weakest, and mend.

The answer is the first rung on which every facet is worth its place. A facet is not if a neighbour
says much the same of its columns, or if it says too little. Two facets that merely could be
crossed into one are never merged for that.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.tree import Tree
from pgm_facets.engine.variation import between
from pgm_facets.search.candidate import Candidate, Edit
from pgm_facets.search.climb import Climb
from pgm_facets.search.facets.mending import mend, release_idle_pouches, trade_clusters_for_pouches
from pgm_facets.search.facets.rules import (
    CLUSTER_SHARE,
    LEAST_COLUMNS,
    FacetRules,
    lines_of,
    price_of,
)
from pgm_facets.search.monitor import Outcome
from pgm_facets.search.operators.node_deletion import fuse
from pgm_facets.search.screening import Screen

#: A neighbour may explain at most this share of what a facet explains of its own columns. A facet
#: of two or three is often just what another leaves over, so it must differ more.
_MOST_ECHO = {2: 0.3, 3: 0.45}
_MOST_ECHO_OF_MANY = 0.65
#: A facet must add this share of what the tree gains on an average column ...
_TYPICAL_SHARE = 0.5
#: ... but so much log-likelihood for each row is always enough.
_ENOUGH = 0.06
#: Facets under this worth are removed several at a time.
_CLEARLY_WEAK = 0.6
#: Two facets may be one if their clusters meet in few pairs. The other pairs must hold under this
#: share of the rows, and under this share of what chance would give them.
_STRAY_ROWS, _STRAY_SHARE = 0.05, 0.2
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
    trade_clusters_for_pouches(climb, rules)
    climb.passed_over = [*finer[-_N_PASSED_OVER:], *_coarser(replace(climb), rules)]
    release_idle_pouches(climb)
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
    lines, own = lines_of(tree.leaves[latent]), between(tree, [latent]) + 1e-12
    echoes = {path: between(tree, list(path)) / own for path in _hosts(tree, latent, rules)}
    if rules.is_pinned(lines) or (tree.joints[latent] and not echoes):
        return None  # other facets can join it instead
    echo = max(echoes.values(), default=0.0)
    distinctness = (1 - echo) / (1 - _MOST_ECHO.get(len(lines), _MOST_ECHO_OF_MANY))
    strength = screen.gain(latent) * (1 - echo) / max(enough, price_of(climb.fit, latent), 1.0)
    is_too_small = len(lines) < LEAST_COLUMNS and rules.gapped.isdisjoint(lines)
    is_sound = not is_too_small and rules.has_sound_sizes(climb.fit, latent)
    worth = min(distinctness, strength) * is_sound
    if not echoes:
        return Removal(worth, None)
    path = list(max(echoes, key=echoes.__getitem__))
    if n_states := _nested_states(tree.joint_along(path), rules):
        toll = -CLUSTER_SHARE * min(screen.gain(latent), screen.gain(path[0]))
        fused = Candidate(_merger(screen, path, n_states), screen, toll)
        climb.context.run(fused.fit, _SWEEPS)
        if fused.gain > 0:
            return Removal(0.0, fused.edit)
    return Removal(worth, _merger(screen, path))


def _hosts(tree: Tree, latent: int, rules: FacetRules) -> Iterator[tuple[int, ...]]:
    """The path to the latent from each facet that might take it in."""
    for near in tree.joints[latent]:
        if not _would_blur(tree, latent, near, rules):
            yield near, latent
            continue
        for far in tree.joints[near]:
            if far != latent and not _would_blur(tree, latent, far, rules):
                yield far, near, latent


def _merger(screen: Screen, path: list[int], n_states: int | None = None) -> Edit:
    """The first latent of the path takes in the last, and keeps its clusters unless told more."""
    host, latent = path[0], path[-1]

    def merge(tree: Tree) -> None:
        if len(path) > 2:
            tree.move(latent, path[1], host, tree.joints[path[1]][host])
        if n_states is None:
            tree.contract(latent, host)
        else:
            fuse(tree, latent, host, n_states)

    description = f"one facet for {screen.describe(latent)} and {screen.describe(host)}"
    return Edit("ND", description, host, merge, path, whole=[latent, host])


def _would_blur(tree: Tree, a: int, b: int, rules: FacetRules) -> bool:
    """Whether one has groups with gaps between them, which the other would cut into levels."""

    def has_gaps(latent: int) -> bool:
        lines = lines_of(tree.leaves[latent])
        return 2 * len(rules.gapped.intersection(lines)) > max(len(lines), 2 * LEAST_COLUMNS)

    fewer, more = sorted((a, b), key=tree.n_states)
    is_finer = tree.n_states(more) > tree.n_states(fewer)
    return is_finer and has_gaps(fewer) and not has_gaps(more) and len(tree.leaves[more]) > 2


def _nested_states(joint: Floats, rules: FacetRules) -> int:
    """The clusters of one facet that would do for two, or 0 if it would have to be their cross."""
    likeliest = np.argsort(-joint, axis=None)
    by_chance = np.outer(joint.sum(axis=1), joint.sum(axis=0))
    for count in range(max(joint.shape), min(sum(joint.shape) - 1, rules.max_clusters) + 1):
        left_out, expected = (table.flat[likeliest[count:]].sum() for table in (joint, by_chance))
        if left_out < min(_STRAY_ROWS, _STRAY_SHARE * expected):
            return count
    return 0
