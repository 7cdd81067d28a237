"""Picks the best of some edits by successive halving.

Every candidate gets a few sweeps of local EM. In each later *lap* only the better ones go on, with
twice the sweeps. The last one left is fitted more fully, to see whether it pays.
"""

from collections.abc import Callable, Iterable
from operator import attrgetter

from pgm_facets.search.candidate import Candidate, Edit
from pgm_facets.search.context import Context
from pgm_facets.search.screening import Screen
from pgm_facets.search.sketch import Sketch

Merit = Callable[[Candidate], float]
BY_GAIN: Merit = attrgetter("gain")
BY_RATIO: Merit = attrgetter("ratio")

_FIRST_SWEEPS = 3
#: The leader after the first lap wins nine races in ten, so only a large field gets a second.
_SURVIVING_ONE_IN = 6
#: A winner whose `shortfall` is BIC's penalty for this many parameters hardly ever comes to pay.
_HOPELESS = 3
_FINALIST_SWEEPS = 30
#: The winner is dropped if this many more sweeps at its present pace would not make it pay.
_PATIENCE = 10
_LARGEST_FIELD = 64


def race(
    edits: Iterable[Edit],
    screen: Screen,
    context: Context,
    merit: Merit = BY_GAIN,
    sketch: Sketch | None = None,
) -> Candidate | None:
    """The edit of the highest merit, refitted with its neighbourhood, if it raises BIC.

    The laps are run on the sketch, if there is one, and only their winner on all rows.
    """
    sketch = sketch or Sketch(screen)
    field, sweeps = [], _FIRST_SWEEPS + context.breadth - 1
    for edit in edits:
        if edit.doubt > context.shortlist(1):
            continue
        field.append(sketch.candidate(edit))
        context.run(field[-1].fit, sweeps)
        if len(field) > _LARGEST_FIELD:  # to bound memory: each holds evidence for every row
            field.remove(min(field, key=merit))
    context.work += screen.unpaid_work
    screen.unpaid_work = 0.0
    if not field:
        return None
    while len(field := _survivors(field, merit)) > 1:
        sweeps *= 2
        for candidate in field:
            if not candidate.fit.converged:
                context.run(candidate.fit, sweeps)
    if field[0].shortfall > _HOPELESS * context.breadth * screen.data.penalty:
        return None
    winner = field[0].widened(screen)
    if not winner.fit.converged:
        context.run(winner.fit, _FINALIST_SWEEPS * context.breadth, winner.break_even, _PATIENCE)
    return winner if winner.gain > 2 * context.tolerance else None


def _survivors(field: list[Candidate], merit: Merit) -> list[Candidate]:
    return sorted(field, key=merit, reverse=True)[: -(-len(field) // _SURVIVING_ONE_IN)]
