"""The climbs of the portfolio: where each starts, and how it is steered."""

from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.tree import Tree
from pgm_facets.search.climb import Climb
from pgm_facets.search.context import Context
from pgm_facets.search.islands import bridged_islands, group_columns, similarities
from pgm_facets.search.latent_classes import latent_classes
from pgm_facets.search.monitor import Outcome
from pgm_facets.search.operators.node_relocation import relocate_column
from pgm_facets.search.operators.pouching import join_pouches
from pgm_facets.search.operators.state_deletion import delete_state
from pgm_facets.search.operators.state_introduction import introduce_state
from pgm_facets.search.operators.unpouching import split_pouch
from pgm_facets.search.race import BY_GAIN, BY_RATIO, Merit
from pgm_facets.search.regularity import regularize
from pgm_facets.search.unrelated import without_unrelated


def _begin(context: Context, fit: Fitting, description: str, merit: Merit = BY_RATIO) -> Climb:
    climb = Climb(context, fit, merit=merit)
    climb.advance(fit, [("start", description)])
    return climb


def _one_latent(context: Context, merit: Merit = BY_RATIO) -> Climb:
    fit = latent_classes(context, context.data.single_leaves)
    return _begin(context, fit, "one facet with two clusters", merit)


def by_ratio(context: Context) -> Climb:
    """The papers' start and steering: expand by the most gain for each parameter."""
    return _one_latent(context).run()


def by_gain(context: Context) -> Climb:
    """Expand by the most gain, which favours large pouches."""
    return _one_latent(context, BY_GAIN).run()


def as_published(context: Context) -> Climb:
    """`by_ratio` without shortlists."""
    context.exhaustive = True
    return by_ratio(context)


def single_facet(context: Context) -> Climb:
    """The best model with one latent, so that the result cannot be worse than a plain mixture."""
    context.budget /= 20
    return _plain_mixture(context)


def _plain_mixture(context: Context) -> Climb:
    climb = _one_latent(context)
    climb.expand([join_pouches, introduce_state])
    climb.repeat([split_pouch, relocate_column, delete_state])
    return climb


def states_first(context: Context) -> Climb:
    """Grow the best model with one latent first, and only then let more latents in."""
    return _plain_mixture(context).run()


def from_islands(context: Context) -> Climb:
    """Start with a latent for each group of dependent columns."""
    groups = group_columns(similarities(context), cohesion=context.rng.uniform(0.45, 0.65))
    fit = bridged_islands(context, groups)
    return _begin(context, fit, f"{len(fit.tree.marginals)} groups of dependent columns").run()


def without_clusters(context: Context) -> Climb:
    """What every clustering has to beat: one state, with pouches for plain correlation."""
    fit = latent_classes(context, context.data.single_leaves, n_states=1, n_starts=1)
    climb = _begin(context, fit, "no clusters", BY_GAIN)
    context.budget /= 20
    climb.expand([join_pouches])
    climb.repeat([split_pouch, relocate_column])
    return climb


def _refit(context: Context, tree: Tree) -> Fitting:
    tree = without_unrelated(tree)
    regularize(tree)
    context.last_latent = max(tree.marginals)
    fit = Fitting(tree, context.data)
    context.run(fit, 50)
    return fit


def from_tree(tree: Tree, context: Context) -> Climb:
    """Start from the user's model."""
    if all(tree.n_states(latent) == 1 for latent in tree.marginals):
        return by_ratio(context)
    return _begin(context, _refit(context, tree), "the given model").run()


def first_guess(context: Context, given: Tree | None) -> Climb:
    """A model at once, to keep if the search is stopped before it has any other."""
    if given is None:
        fit = latent_classes(context, context.data.single_leaves, n_starts=1, sweeps=1)
    else:
        fit = Fitting(given, context.data)
        context.run(fit, 1)
    return _begin(context, fit, "a first guess")


def resume(context: Context, outcome: Outcome) -> Climb:
    """Take up a finished climb on the same rows."""
    context.last_latent = max(context.last_latent, *outcome.tree.marginals)
    fit = Fitting(without_unrelated(outcome.tree), context.data)
    context.run(fit, 1)
    return Climb(context, fit, outcome.steps)


def again(outcome: Outcome, merit: Merit, context: Context) -> Climb:
    """Continue a climb that was made on a smaller sample of the rows."""
    climb = Climb(context, _refit(context, outcome.tree), outcome.steps, merit)
    climb.advance(climb.fit, [("EM", f"on {context.data.total_weight:,.0f} rows")])
    return climb.run()
