"""Escape from a local maximum: force a few edits in one place, and climb again."""

from pgm_facets.search.candidate import Candidate
from pgm_facets.search.climb import ADJUSTMENT, EXPANSION, SIMPLIFICATION, Climb

_MOST_EDITS = 3


def kick(climb: Climb) -> Climb:
    """A finished climb from a random neighbour of this one's model, or this one if it is better."""
    context, rng = climb.context, climb.context.rng
    trial = Climb(context, climb.fit, partial=True, by_ratio=bool(rng.random() < 0.5))
    operators = EXPANSION + ADJUSTMENT + SIMPLIFICATION
    nearby = list(climb.fit.tree.marginals)
    forced = []
    n_kicks = rng.integers(1, _MOST_EDITS + 1)
    for _ in range(20):
        latent = nearby[rng.integers(len(nearby))]
        edits = list(operators[rng.integers(len(operators))](trial.screen, latent, context))
        if not edits:
            continue
        candidate = Candidate(edits[rng.integers(len(edits))], trial.screen)
        context.run(candidate.fit, 8)
        trial.fit = trial.refit([candidate])
        forced.append(candidate.edit.operator)
        if len(forced) == n_kicks:
            break
        nearby = [trial.fit.root, *trial.fit.tree.joints[trial.fit.root]]
    trial.run()
    if trial.fit.bic <= climb.fit.bic + 10 * context.tolerance:
        return climb
    detour = forced + [step.operator for step in trial.steps]
    climb.advance(trial.fit, [("detour", "a restart nearby, by " + ", ".join(detour))])
    return climb
