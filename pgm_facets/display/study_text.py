"""A study's rows, design and tests in words."""

from collections.abc import Hashable, Iterator
from typing import Any

import pandas as pd

from pgm_facets.display.comparisons import Grouped
from pgm_facets.display.wording import counted, name_text, percent_text
from pgm_facets.interpret.study import Study

_MOST_DRIFTING = 3


def design_text(study: Study) -> str:
    """What the weights, strata and units are; empty if there are none."""
    return " ".join(_design_sentences(study))


def _design_sentences(study: Study) -> Iterator[str]:
    sample, design = study.sample, study.sample.design
    if (sample.weights != 1).any():
        how = "have survey weights" if sample.is_survey else "are weighted"
        yield f"The rows {how}, and count as {sample.weights.sum():,.0f}."
    if design is not None:
        n_strata = int((design.n_drawn > 0).sum())
        units = [counted(len(design.strata), "sampling unit")] * design.has_psu
        strata = [f"{n_strata:,} strata"] * (n_strata > 1)
        if units or strata:
            yield f"Intervals and tests allow for {' in '.join(units + strata)}."


def p_text(p_value: Any) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.{2 + (p_value < 0.1)}f}"


def sizes_text(study: Study, facet: Hashable) -> str:
    """As in "C1 60%, C2 40%"."""
    pairs = zip(study.known.states[facet], study.shown_sizes(facet), strict=True)
    return ", ".join(f"{name_text(name)} {percent_text(size)}" for name, size in pairs)


def group_lines(facet: Hashable, grouped: Grouped) -> Iterator[str]:
    """A facet's sizes in each group, its test, and the columns that drift."""
    sizes, drift, _ = grouped
    if sizes is not None:
        p_value, k = sizes["p_value"].iloc[0], sizes["cluster"].nunique()
        test = "differ" if p_value < 0.05 else "do not differ by more than chance"
        verdict = f"the sizes {test} ({p_text(p_value)})" if p_value >= 0 else "no test"
        yield f"{name_text(facet)}: {verdict}"
        table = [["", *(name_text(cluster, 20) for cluster in sizes["cluster"].iloc[:k])]]
        for start in range(0, len(sizes), k):
            own = sizes.iloc[start : start + k]
            table.append([name_text(own["group"].iloc[0], 30), *map(_size_text, own.itertuples())])
        if len(table) < len(table[0]):  # more clusters than groups: they fit better downwards
            table = [list(cells) for cells in zip(*table, strict=True)]
        first, *widths = (max(map(len, cells)) for cells in zip(*table, strict=True))
        for stub, *cells in table:
            yield "  ".join(["", stub.ljust(first), *map(str.rjust, cells, widths)])
    if drift is not None and drift["drifts"].any():
        for row in drift[drift["drifts"]].head(_MOST_DRIFTING).itertuples():
            how = f"{difference_text(row)} ({p_text(row.p_value)})"
            yield f"  {name_text(row.column)} drifts: {how}"
        if (n_more := drift["drifts"].sum() - _MOST_DRIFTING) > 0:
            yield f"  and {counted(n_more, 'more column')}"


def _size_text(row: Any) -> str:
    if pd.isna(row.estimate):
        return "-"
    return f"{percent_text(row.estimate)} ({100 * row.low:.0f}-{100 * row.high:.0f})"


def difference_text(row: Any) -> str:
    """Of a row of `Analysis.invariance`, as in "yes +15 points in wave 3"."""
    if row.category is None:
        return f"mean {row.difference:+.3g} in {name_text(row.group)}"
    return f"{name_text(row.category)} {100 * row.difference:+.0f} points in {name_text(row.group)}"
