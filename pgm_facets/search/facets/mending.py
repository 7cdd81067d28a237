"""Bring a tree into line with the rules, without adding or removing facets."""

import math

from pgm_facets.engine.fitting import Fitting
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
from pgm_facets.search.unrelated import HUB, idle_pouches, with_hub, without_hubs

_EXPANSION = (introduce_state, join_pouches, free_table)
_SIMPLIFICATION = (split_pouch, delete_state)
_MOST_ROUNDS = 3
_SWEEPS = 6
#: With more, a detour is first tried on its facet alone, since each step refits the whole tree.
_FEW_FACETS = 20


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
    for latent in list(climb.fit.tree.marginals):
        tree = climb.fit.tree
        if sum(leaf.is_pouch for leaf in tree.leaves.get(latent, ())) < 2:
            continue
        if len(tree.marginals) > _FEW_FACETS and not _trade(_alone(climb, latent), latent, rules):
            continue
        if fit := _trade(climb, latent, rules):
            climb.advance(fit, [("detour", f"pouches for {climb.screen.describe(latent)}")])


def _alone(climb: Climb, latent: int) -> Climb:
    tree = climb.fit.tree
    part = Tree({latent: tree.marginals[latent]}, {latent: {}}, {latent: dict(tree.leaves[latent])})
    return Climb(climb.context, climb.fitted(part), reports=False)


def _trade(climb: Climb, latent: int, rules: FacetRules) -> Fitting | None:
    """The tree with more pouches and fewer clusters for this facet, if that is as good."""
    before = climb.fit.tree
    detour = before.n_states(latent) > 2 and _regrown_with_a_pouch(climb, latent, rules)
    if not detour or latent not in (after := detour.fit.tree).marginals:
        return None
    n_saved = before.n_states(latent) - after.n_states(latent)
    n_joined = len(before.leaves[latent]) - len(after.leaves[latent])
    allowance = (n_saved * CLUSTER_SHARE - n_joined * POUCH_SHARE) * climb.screen.gain(latent)
    return detour.fit if n_saved > 0 and detour.bic + allowance > climb.bic else None


def _regrown_with_a_pouch(climb: Climb, latent: int, rules: FacetRules) -> Climb | None:
    """The facet from two clusters again, after its most promising pouch, if it may have one."""
    context, screen = climb.context, climb.screen
    edits = join_pouches(screen, latent, context)
    edit = next((each for each in edits if rules.toll(each, screen) < math.inf), None)
    if edit is None:
        return None
    tree = climb.fit.tree.copy()
    Candidate(edit, screen).graft_onto(tree)
    tree.recode(latent, merging(tree, latent, 2))
    detour = Climb(context, climb.fitted(tree, latent), reports=False)
    while latent in detour.fit.tree.marginals:
        fields = (grow(detour.screen, latent, context) for grow in (join_pouches, introduce_state))
        winners = [winner for edits in fields if (winner := race(edits, detour.screen, context))]
        if not winners:
            break
        detour.fit = detour.refit([max(winners, key=BY_RATIO)])
    return detour


def release_idle_pouches(climb: Climb) -> None:
    """The last step. Until now they stayed, since columns outside the tree stand one by one."""
    screen, tree = climb.screen, climb.outcome.tree
    idle = dict(idle_pouches(screen, climb.context))
    if not idle:
        return
    for pouch, latent in idle.items():
        del tree.leaves[latent][pouch]
    unrelated = {
        leaf: screen.features.alone(leaf).block for leaf in (*tree.leaves.get(HUB, ()), *idle)
    }
    fit = Fitting(with_hub(without_hubs(tree), unrelated), screen.data)
    climb.context.run(fit, _SWEEPS)
    climb.advance(
        fit, [("NR", f"{screen.describe(y, [leaf])} to no facet") for leaf, y in idle.items()]
    )
