"""One round of improving a finished climb, in three ways, from the cheapest to the dearest."""

from collections.abc import Sequence
from functools import partial

from pgm_facets.search.climb import Climb
from pgm_facets.search.context import Context
from pgm_facets.search.jobs import ClimbResult
from pgm_facets.search.kicks import kick
from pgm_facets.search.operators.node_introduction import introduce_node
from pgm_facets.search.operators.state_introduction import introduce_state
from pgm_facets.search.operators.transplant import transplant
from pgm_facets.search.starts import resume

#: These operators are random, so they may succeed where they have failed before.
_RANDOM_OPERATORS = (introduce_state, introduce_node)


def go_on(result: ClimbResult, results: Sequence[ClimbResult], context: Context) -> Climb:
    """Borrow, look again with longer shortlists, and spend the rest of the budget on detours."""
    climb = borrow(result, results, context)
    context.settled = {key for key in result.settled if key[0] not in _RANDOM_OPERATORS}
    context.breadth *= 2
    climb.run()
    context.breadth //= 2
    while not context.spent:
        kick(climb)
    return climb


def borrow(result: ClimbResult, results: Sequence[ClimbResult], context: Context) -> Climb:
    """Resume a climb, and take over the latents of the other climbs wherever that raises BIC."""
    climb = resume(context, result.outcome)
    for other in results:
        if other is not result:
            climb.repeat([partial(transplant, resume(context, other.outcome).screen)])
    context.settled = set()  # its keys hold the other climbs' screens, which are large
    return climb
