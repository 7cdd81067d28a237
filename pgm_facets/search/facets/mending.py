"""Bring a tree into line with the rules, without adding or removing facets."""

import math

from pgm_facets.engine.tree import Tree
from pgm_facets.search.candidate import Candidate
from pgm_facets.search.climb import Climb
from pgm_facets.search.facets.rules import CLUSTER_SHARE, POUCH_SHARE, SLACK, FacetRules
from pgm_facets.search.operators.free_table import free_table
from pgm_facets.search.operators.pouching import join_pouches
from pgm_facets.search.operators.state_deletion import delete_state
from pgm_facets.search.operators.state_introduction import introduce_state
from pgm_facets.search.operators.unpouching import split_pouch
from pgm_facets.search.race import BY_RATIO, race
from pgm_facets.search.regularity import merging

_EXPANSION = (introduce_state, join_pouches, free_table)
_SIMPLIFICATION = (split_pouch, delete_state)
_MOST_ROUNDS = 3
_SWEEPS = 6


def mend(climb: Climb, rules: FacetRules) -> None:
    """Let each column find its place, and each facet its clusters."""
    climb.sort_out()  # first, or a facet would grow clusters for columns that are new to it
    _trim(climb, rules)
    for _ in range(_MOST_ROUNDS):
        before = climb.run(_EXPANSION, _SIMPLIFICATION).fit
        _trim(climb, rules)
        if climb.fit is before:
            return


def _trim(climb: Climb, rules: FacetRules) -> None:
    """Remove the clusters that the rules do not admit, whatever likelihood that costs."""
    for latent in list(climb.fit.tree.marginals):
        while fewer := _one_cluster_fewer(climb, latent, rules):
            climb.advance(climb.refit([fewer]), [("SD", fewer.edit.description)])


def _one_cluster_fewer(climb: Climb, latent: int, rules: FacetRules) -> Candidate | None:
    tree, context = climb.fit.tree, climb.context
    if latent not in tree.marginals or (k := tree.n_states(latent)) <= 2:
        return None
    is_forced = k > rules.max_clusters or not rules.has_sound_sizes(climb.fit, latent)
    key = (_trim, k, frozenset(tree.leaves[latent]))
    if key in context.settled and not is_forced:
        return None
    field = [Candidate(edit, climb.screen) for edit in delete_state(climb.screen, latent, context)]
    for candidate in field:
        context.run(candidate.fit, _SWEEPS)
    best = max(field, key=lambda each: (rules.has_sound_sizes(each.fit, latent), each.gain))
    if is_forced or not rules.is_telling(tree, best.fit.tree, latent, SLACK):
        return best
    context.settled.add(key)
    return None


def trade_clusters_for_pouches(climb: Climb, rules: FacetRules) -> None:
    """Clusters may have grown only to follow two correlated columns. Then no single edit helps."""
    context = climb.context
    for latent in list(climb.fit.tree.marginals):
        tree = climb.fit.tree
        if latent not in tree.marginals or tree.n_states(latent) <= 2:
            continue
        detour = Climb(context, climb.fit, reports=False, _screen=climb.screen)
        edits = join_pouches(detour.screen, latent, context)
        edit = next((e for e in edits if rules.toll(e, detour.screen) < math.inf), None)
        if edit is None:
            continue
        fewest = Tree.copy(tree)
        Candidate(edit, detour.screen).graft_onto(fewest)
        fewest.recode(latent, merging(fewest, latent, 2))
        detour.fit = detour.fitted(fewest, latent)
        while latent in detour.fit.tree.marginals:
            found = [
                race(op(detour.screen, latent, context), detour.screen, context)
                for op in (join_pouches, introduce_state)
            ]
            if not any(found):
                break
            detour.fit = detour.refit([max(filter(None, found), key=BY_RATIO)])
        after = detour.fit.tree
        if (
            latent in after.marginals
            and (saved := tree.n_states(latent) - after.n_states(latent)) > 0
        ):
            joined = len(tree.leaves[latent]) - len(after.leaves[latent])
            allowance = (saved * CLUSTER_SHARE - joined * POUCH_SHARE) * climb.screen.gain(latent)
            if detour.bic + allowance > climb.bic:
                climb.advance(
                    detour.fit, [("detour", f"pouches for {climb.screen.describe(latent)}")]
                )
