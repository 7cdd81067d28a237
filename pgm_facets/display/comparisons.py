"""Results for every facet, each with what speaks against trusting it.

A report goes on where one facet cannot give a result, and says why. Each result is kept on the
study, so that the screen, the report and the workbook share it.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from pgm_facets.data.messages import collecting_warnings, warn
from pgm_facets.display.facets import tabulate_facets
from pgm_facets.interpret.arguments import listed
from pgm_facets.interpret.comparison import tabulate_outcomes
from pgm_facets.interpret.groups import Groups, tabulate_sizes
from pgm_facets.interpret.invariance import tabulate_invariance
from pgm_facets.interpret.outside import Outside, is_unordered, read_outside
from pgm_facets.interpret.study import Study

#: A column drifts if its test, times the number of the facet's columns, is below this, ...
_SIGNIFICANT = 0.05
_NOTABLE = 0.05  # ... and its effect is at least this: about 5 points between two equal groups.


class Comparison(NamedTuple):
    tables: list[pd.DataFrame]  # of `outcomes`, one for each column that could be compared
    cautions: list[str]


class Grouped(NamedTuple):
    sizes: pd.DataFrame | None  # of `Analysis.sizes`
    drift: pd.DataFrame | None  # of `Analysis.invariance`, and whether each column `drifts`
    cautions: list[str]


def facets_of(study: Study) -> pd.DataFrame:
    """The study's `facet_table`."""
    if "facets" not in study.results:
        study.results["facets"] = tabulate_facets(study.known)
    return study.results["facets"].copy()


def compare_facets(
    study: Study, facets: Sequence[Hashable], columns: Iterable[Hashable]
) -> dict[Hashable, Comparison]:
    """A column that no facet could use is an error. One that some facet cannot is a caution."""
    if not (names := listed(columns, study.frame.columns)):
        return {}
    frame = study.anonymous.iloc[study.sample.rows]
    # The mean of two codes says less than the share of one.
    coded = [c for c in names if c in frame and (frame[c].nunique() == 2 or is_unordered(frame[c]))]
    with collecting_warnings() as of_the_columns:
        outside = read_outside(study.model, frame, names, coded)
    found = {facet: _compare(study, facet, outside, of_the_columns) for facet in facets}
    repeat_cautions(each.cautions for each in found.values())
    return found


def _compare(study: Study, facet: Hashable, columns: list[Outside], said: list[str]) -> Comparison:
    cautions, tables = list(said), []
    for column in columns:
        compute = partial(tabulate_outcomes, study, facet, [column])
        tables.append(attempt(study, ("outcomes", facet, column.name), compute, cautions))
    return Comparison([table for table in tables if table is not None], cautions)


def group_facets(
    study: Study, facets: Sequence[Hashable], groups: Groups | None
) -> dict[Hashable, Grouped]:
    if groups is None:
        return {}
    found, key = {}, (tuple(groups.labels), groups.members.tobytes())
    for facet in facets:
        cautions: list[str] = []
        sizes, drift = (
            attempt(study, (compute, facet, key), partial(compute, study, facet, groups), cautions)
            for compute in (tabulate_sizes, _drift)
        )
        found[facet] = Grouped(sizes, drift, cautions)
    repeat_cautions(each.cautions for each in found.values())
    return found


def _drift(study: Study, facet: Hashable, groups: Groups) -> pd.DataFrame:
    table = tabulate_invariance(study, facet, groups)
    is_clear = table["p_value"] * table["p_value"].count() < _SIGNIFICANT
    return table.assign(drifts=is_clear & (table["effect"] >= _NOTABLE))


def attempt(study: Study, key: Hashable, compute: Callable[[], Any], cautions: list[str]) -> Any:
    """The result, or None if it cannot be had. Its warnings, or its error, join the `cautions`."""
    if key not in study.results:
        result = None
        with collecting_warnings() as said:
            try:
                result = compute()
            except ValueError as error:
                warn(str(error))
        study.results[key] = result, said
    result, said = study.results[key]
    cautions += [text for text in dict.fromkeys(said) if text not in cautions]
    return result


def repeat_cautions(by_facet: Iterable[list[str]]) -> None:
    """Warn of each once."""
    for caution in dict.fromkeys(text for cautions in by_facet for text in cautions):
        warn(caution)
