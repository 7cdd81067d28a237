"""Three ways to improve on a summit, from the cheapest to the dearest."""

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

#: These draw lots, so they may succeed where they have failed.
_LOTTERIES = (introduce_state, introduce_node)


def go_on(lane: ClimbResult, lanes: Sequence[ClimbResult], context: Context) -> Climb:
    """Borrow, look again with longer shortlists, and spend the rest of the budget on detours."""
    climb = borrow(lane, lanes, context)
    context.settled = {key for key in lane.settled if key[0] not in _LOTTERIES}
    context.breadth *= 2
    climb.run()
    context.breadth //= 2
    while not context.spent:
        kick(climb)
    return climb


def borrow(lane: ClimbResult, lanes: Sequence[ClimbResult], context: Context) -> Climb:
    """Take over whatever the other lanes do better."""
    climb = resume(context, lane.outcome)
    for other in lanes:
        if other is not lane:
            climb.repeat([partial(transplant, resume(context, other.outcome).screen)])
    context.settled = set()  # it holds the donors, with all their rows
    return climb
