"""A model's facets, profiles, comparisons and memberships as one Excel workbook."""

import os
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets.display.comparisons import Comparison, compare_facets
from pgm_facets.display.descriptions import portraits, tabulate_descriptions
from pgm_facets.display.facets import kind_text, tabulate_facets
from pgm_facets.display.rows import Rows
from pgm_facets.display.sheets import check_workbook_path, write_sheets
from pgm_facets.interpret.arguments import check_model
from pgm_facets.interpret.arrangement import arrange
from pgm_facets.interpret.clusters import tabulate_profiles
from pgm_facets.interpret.curves import Information
from pgm_facets.models.tree import LatentTree


def write_workbook(
    model: LatentTree,
    data: Any,
    path: str | os.PathLike[str],
    *,
    compare: Iterable[Hashable] = (),
    sample_weight: Any = None,
    weight_type: str = "survey",
) -> None:
    """Write the facets, their profiles, comparisons and each row's clusters to an Excel workbook.

    Names and categories are stored as text, never as formulas. It needs the extra ``excel``.

    Parameters
    ----------
    model : LatentTreeModel
    data : DataFrame or 2-D array
        The memberships keep its index. Rows beyond Excel's limit go on in further sheets.
    path : str or path
        It ends in ``.xlsx``. An existing file is replaced only once the new one is whole.
    compare, sample_weight, weight_type
        As for `write_report`.
    """
    check_model(model)
    check_workbook_path(path)
    rows, known = Rows.of(model, data, sample_weight, weight_type), Information(model)
    facets = tabulate_facets(known)
    clustered = facets.index[facets["n_clusters"] > 1]
    comparisons = compare_facets(model, rows, list(clustered), compare)
    arrangements = {facet: arrange(known, facet) for facet in facets.index}
    facets = facets.assign(
        kind=[kind_text(arrangement) for arrangement in arrangements.values()],
        columns=[", ".join(map(str, columns)) for columns in facets["columns"]],
    )
    clusters = {
        facet: tabulate_descriptions(known, portraits(known, facet, how)).iloc[how.order]
        for facet, how in arrangements.items()
    }
    profiles = {y: tabulate_profiles(known, y, how.columns) for y, how in arrangements.items()}
    first = ["title", "n_clusters", "kind", "explained"]
    sheets = {
        "Facets": facets[[*first, *facets.columns.drop(first)]].reset_index(),
        "Clusters": _stacked((y, table.reset_index()) for y, table in clusters.items()),
        "Profiles": _stacked(profiles.items()),
        "Comparisons": _stacked((y, t) for y, each in comparisons.items() for t in each.tables),
        "Cautions": _cautions(comparisons),
        "Memberships": _memberships(known, rows, clustered),
        "Columns": _columns(model, rows),
    }
    write_sheets({name: table for name, table in sheets.items() if not table.empty}, path)


def _stacked(tables: Iterable[tuple[Hashable, pd.DataFrame]]) -> pd.DataFrame:
    """The tables of all facets, one under another."""
    parts = [
        table.assign(facet=pd.Series([facet] * len(table), table.index))[["facet", *table.columns]]
        for facet, table in tables
    ]
    return pd.concat(parts) if parts else pd.DataFrame()


def _cautions(comparisons: dict[Hashable, Comparison]) -> pd.DataFrame:
    records = [(facet, text) for facet, each in comparisons.items() for text in each.cautions]
    return pd.DataFrame(records, columns=["facet", "caution"])


def _memberships(known: Information, rows: Rows, facets: Iterable[Hashable]) -> pd.DataFrame:
    """Each facet's most probable cluster, then the probabilities. An impossible row has neither."""
    is_possible, labels, shares = np.isfinite(rows.beliefs.log_likelihood), [], []
    for facet in facets:
        posterior, clusters = rows.beliefs.posteriors[facet], known.states[facet]
        best = np.fromiter(clusters, object)[posterior.argmax(axis=1)]
        labels.append(pd.DataFrame(best, columns=[str(facet)]))
        shares.append(pd.DataFrame(posterior, columns=[f"P({facet} = {c})" for c in clusters]))
    if not labels:
        return pd.DataFrame()
    index = rows.table.index
    names = ["row" if name is None else name for name in index.names]
    found = pd.concat([*labels, *shares], axis=1)[is_possible]
    return pd.concat([index.to_frame(index=False).set_axis(names, axis=1), found], axis=1)


def _columns(model: LatentTree, rows: Rows) -> pd.DataFrame:
    schema = rows.table.schema
    homes = {column: model._facet_of(column) for column in schema.columns}
    records = [
        (column, rows.labels.get(column), homes.get(column), schema.notes.get(column))
        for column in dict.fromkeys([*schema.notes, *schema.columns])
    ]
    return pd.DataFrame(records, columns=["column", "question", "facet", "treatment"], dtype=object)
