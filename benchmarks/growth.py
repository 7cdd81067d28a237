"""How a search on a planted table copes with ten times the size, and with too little time."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from benchmarks.ours import Recovery, recover, warmed
from benchmarks.tables import Row, Target, at_most

MAX_PEAK = 2000

Shape = tuple[int, int, int]  # rows, columns and facets


def grow(
    shapes: Sequence[Shape],
    describe: Callable[[Shape, Recovery], Row],
    *,
    max_wall: float,
    max_growth: float,
) -> tuple[list[Row], Recovery]:
    """A row for each shape, and the last search. The cost targets apply from the second on."""
    found = [warmed(recover, *shape) for shape in shapes]
    rows = list(map(describe, shapes, found))
    for row, (smaller, larger) in zip(rows[1:], pairwise(found), strict=True):
        row |= larger.cost.cells(max_wall=max_wall, max_peak=MAX_PEAK)
        row["times the wall time"] = at_most(larger.cost.wall / smaller.cost.wall, max_growth)
    return rows, found[-1]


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
