"""A million rows."""

from collections.abc import Iterator

from benchmarks.growth import Shape, grow, time_limit_row
from benchmarks.ours import Recovery, search
from benchmarks.selection import Selection
from benchmarks.tables import Row, Table, at_least, holds

# Rows, columns and facets.
SMALL, LARGE = (100_000, 30, 5), (1_000_000, 30, 5)


def run(selection: Selection) -> Iterator[Table]:
    if selection.pick(["planted"], quick=["planted"]):
        yield from _planted(selection.quick)
    rows: list[Row] = []
    for name in selection.pick(["spanish_living_conditions"]):
        found = search(selection.unlabelled(name))
        cost = found.cost.cells(max_wall=30)
        rows.append({"data": name, "facets": len(found.n_states), "BIC": found.bic, **cost})
    yield Table("A tall real table", rows)


def _planted(quick: bool) -> Iterator[Table]:
    title = "Tall planted trees"
    note = (
        f"{SMALL[1]} mixed columns in {SMALL[2]} facets. The true tree has each facet's columns, "
        "its number of clusters and its neighbours right."
    )
    rows, large = grow([SMALL] if quick else [SMALL, LARGE], _row, max_wall=120, max_growth=12)
    yield Table(title, rows, note)
    if quick:
        return

    rate = at_least(LARGE[0] / large.prediction.wall, 1e6, ",.0f")
    yield Table(
        "Prediction",
        [{"rows": f"{LARGE[0]:,}", "rows a second": rate, **large.prediction.cells()}],
        "`model.predict` from a DataFrame to a DataFrame. The peak includes the search before it.",
    )
    yield Table(f"A time limit on {LARGE[0]:,} rows", [time_limit_row(large, *LARGE)])


def _row(shape: Shape, found: Recovery) -> Row:
    return {
        "rows": f"{shape[0]:,}",
        "facets found": f"{found.n_facets} of {shape[2]}",
        "grouping ARI": found.grouping_ari,
        "true tree": holds(found.same_tree),
        "true pouches": holds(found.same_pouches),
        **found.cost.cells(),
    }
