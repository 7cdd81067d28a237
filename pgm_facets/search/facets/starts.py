"""The ladders that run as jobs: from groups of columns, or from one of the papers' climbs."""

import math
from dataclasses import replace

from pgm_facets.search.climb import Climb
from pgm_facets.search.context import Context
from pgm_facets.search.facets.first_rung import first_rung
from pgm_facets.search.facets.ladder import descend
from pgm_facets.search.facets.rules import FacetRules
from pgm_facets.search.jobs import Start

_CLIMB_BUDGET = 5.0  # see `Context`


def from_groups(
    cohesion: float, rotate: bool, given: list[list[int]], rules: FacetRules, context: Context
) -> Climb:
    """See `first_rung`."""
    return descend(first_rung(context, rules, cohesion, rotate, given), rules)


def from_climb(start: Start, rules: FacetRules, context: Context) -> Climb:
    """Groups of measurements show only in large pouches, which the papers' climbs can build."""
    context.budget = _CLIMB_BUDGET
    climb = replace(start(context), reports=False)
    context.budget = math.inf
    return descend(climb, rules)
