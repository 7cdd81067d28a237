"""Hundreds of columns, and a thousand."""

from collections.abc import Iterator

from benchmarks.growth import Shape, grow, time_limit_row
from benchmarks.ours import Recovery, search
from benchmarks.published import FOLDS
from benchmarks.selection import Selection
from benchmarks.suites.folds import held_out_cells
from benchmarks.tables import Row, Table, at_least

# Rows, columns and facets.
SMALL, LARGE = (5_000, 100, 10), (5_000, 1_000, 100)


def run(selection: Selection) -> Iterator[Table]:
    if selection.pick(["planted"], quick=["planted"]):
        yield from _planted(selection.quick)
    yield _real(selection)


def _planted(quick: bool) -> Iterator[Table]:
    title, note = "Wide planted trees", f"{SMALL[0]:,} rows of mixed columns, ten to a facet."
    rows, large = grow([SMALL] if quick else [SMALL, LARGE], _row, max_wall=180, max_growth=30)
    yield Table(title, rows, note)
    if quick:
        return
    yield Table(f"A time limit on {LARGE[1]:,} columns", [time_limit_row(large, *LARGE)])


def _row(shape: Shape, found: Recovery) -> Row:
    return {
        "columns": f"{shape[1]:,}",
        "facets found": f"{found.n_facets} of {shape[2]}",
        "grouping ARI": at_least(found.grouping_ari, 0.95, ".3f"),
        **found.cost.cells(),
    }


def _real(selection: Selection) -> Table:
    rows: list[Row] = []
    for name in selection.pick(["news_100", "webkb_336", "arrhythmia"]):
        found = search(selection.fold(name) if name in FOLDS else selection.unlabelled(name))
        row: Row = {"data": name, "facets": len(found.n_states), "BIC": found.bic}
        if name in FOLDS:
            row |= {"BIC": at_least(found.bic, FOLDS[name].bic), **held_out_cells(found, name)}
        rows.append(row | found.cost.cells(max_wall=120))
    return Table(
        "Wide real tables",
        rows,
        "The BIC to reach is the best that Rodriguez-Sanchez et al. (2020) publish.",
    )
