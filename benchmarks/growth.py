"""How a search on a planted table copes with ten times the size, and with too little time."""

from benchmarks.ours import Recovery, recover, warmed
from benchmarks.tables import Row, Target, at_most

MAX_PEAK = 2000


def growth_cells(small: Recovery, large: Recovery, *, max_wall: float, max_growth: float) -> Row:
    """The cost of the larger case, with its targets."""
    growth = at_most(large.cost.wall / small.cost.wall, max_growth)
    return large.cost.cells(max_wall=max_wall, max_peak=MAX_PEAK) | {"times the wall time": growth}


def time_limit_row(uncut: Recovery, *shape: int) -> Row:
    """Repeat a planted case with `max_time` at a third of what it needs."""
    limit = round(uncut.cost.wall / 3, 1)
    cut = warmed(recover, *shape, max_time=limit)
    overrun, allowed = cut.cost.wall - limit, max(2, 0.1 * limit)
    return {
        "max_time": f"{limit:.1f}",
        **cut.cost.cells(),
        "overrun s": Target(f"{overrun:+.2f}", f"within {allowed:.1f}", abs(overrun) <= allowed),
        "says it was cut short": "yes" if cut.stopped_early else "no",
        "grouping ARI": cut.grouping_ari,
    }
