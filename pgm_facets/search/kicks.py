"""Escape from a local maximum by a *detour*: force a few edits in one place, and climb again."""

from pgm_facets.search.candidate import Candidate
from pgm_facets.search.climb import ADJUSTMENT, EXPANSION, SIMPLIFICATION, Climb
from pgm_facets.search.operators.free_table import free_table
from pgm_facets.search.race import BY_GAIN, BY_RATIO

#: Freeing an ordinal column's table leaves the structure as it is, so it is no way out.
_OPERATORS = [each for each in EXPANSION + ADJUSTMENT + SIMPLIFICATION if each is not free_table]
_MOST_EDITS = 2
_MOST_TRIES = 20  # an operator may have nothing to offer at a latent
_FORCED_SWEEPS = 8
_WORK_IN_VAIN = 1e-3  # charged when no edit was possible


def kick(climb: Climb) -> None:
    """Climb from a random neighbour of the model, and move there if that ends higher."""
    context, rng = climb.context, climb.context.rng
    detour = Climb(context, climb.fit, merit=(BY_GAIN, BY_RATIO)[rng.integers(2)], reports=False)
    detour._screen = climb.screen
    nearby, forced = list(climb.fit.tree.marginals), []
    n_edits = rng.integers(1, _MOST_EDITS + 1)
    for _ in range(_MOST_TRIES):
        operator, latent = _OPERATORS[rng.integers(len(_OPERATORS))], int(rng.choice(nearby))
        if edits := list(operator(detour.screen, latent, context)):
            candidate = Candidate(edits[rng.integers(len(edits))], detour.screen)
            context.run(candidate.fit, _FORCED_SWEEPS)
            detour.fit = detour.refit([candidate])
            forced.append(candidate.edit.operator)
            nearby = [detour.fit.root, *detour.fit.tree.joints[detour.fit.root]]
        if len(forced) == n_edits:
            break
    if not forced:  # a tiny table may allow no edit at all, and its budget must still run out
        context.work += _WORK_IN_VAIN
    if detour.run().bic > climb.bic + 10 * context.tolerance:
        operators = ", ".join(forced + [step.operator for step in detour.steps])
        climb.advance(detour.fit, [("detour", f"through worse models, by {operators}")])
