"""A model's facets, banner, profiles, comparisons and memberships as one Excel workbook."""

import os
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets.data.fallback import SURVEY
from pgm_facets.display.banner_sheet import banner_sheet, classification_sheet
from pgm_facets.display.comparisons import compare_facets, facets_of, group_facets, repeat_cautions
from pgm_facets.display.descriptions import portray, tabulate_portraits
from pgm_facets.display.sheets import Layout, check_workbook_path, write_sheets
from pgm_facets.interpret.arguments import check_model, listed
from pgm_facets.interpret.arrangement import arrange
from pgm_facets.interpret.clusters import tabulate_profiles
from pgm_facets.interpret.groups import Groups
from pgm_facets.interpret.study import Study
from pgm_facets.models.tree import LatentTree


def write_workbook(
    model: LatentTree,
    data: Any,
    path: str | os.PathLike[str],
    *,
    compare: Iterable[Hashable] = (),
    sample_weight: Any = None,
    weight_type: str = SURVEY,
) -> None:
    """Write the facets, a banner, profiles, comparisons and each row's clusters for Excel.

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

    Examples
    --------
    >>> from statsmodels.datasets import anes96
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, interpret
    >>> voters = anes96.load_pandas().data
    >>> model = LatentTreeModel([("camp", "selfLR"), ("camp", "ClinLR"), ("camp", "PID")])
    >>> model = model.fit(voters, LatentTreeEM(random_state=0))
    >>> interpret.write_workbook(model, voters, "voters.xlsx", compare=["age", "vote"])
    """
    check_model(model)
    check_workbook_path(path)
    write_study_workbook(Study(model, data, sample_weight, weight_type), path, compare, None)


def write_study_workbook(
    study: Study, path: str | os.PathLike[str], compare: Iterable[Hashable], groups: Groups | None
) -> None:
    """See `write_workbook`."""
    known, compare = study.known, listed(compare, study.frame.columns)
    facets = facets_of(study)
    clustered = list(facets.index[facets["n_clusters"] > 1])
    comparisons = compare_facets(study, clustered, compare)
    grouped = group_facets(study, clustered, groups)
    arrangements = {facet: arrange(known, facet) for facet in facets.index}
    facets = facets.assign(columns=[", ".join(map(str, columns)) for columns in facets["columns"]])
    clusters = {
        facet: tabulate_portraits(portray(facet, how)).iloc[how.order]
        for facet, how in arrangements.items()
    }
    for facet, how in arrangements.items():
        clusters[facet] = clusters[facet].assign(size=study.shown_sizes(facet)[how.order])
    profiles = {
        facet: tabulate_profiles(study.with_shown_sizes(facet), facet, how.columns)
        for facet, how in arrangements.items()
    }
    shown, titles = {facet: arrangements[facet] for facet in clustered}, facets["title"].to_dict()
    banner, cautions = banner_sheet(study, shown, titles, compare)
    repeat_cautions(cautions.values())
    for results in grouped, comparisons:
        for facet in results:
            cautions[facet] = list(dict.fromkeys([*results[facet].cautions, *cautions[facet]]))
    first = ["title", "n_clusters", "kind", "explained"]
    sheets: dict[str, pd.DataFrame | Layout] = {
        "Facets": facets[[*first, *facets.columns.drop(first)]].reset_index(),
        "Clusters": _stacked((y, table.reset_index()) for y, table in clusters.items()),
        "Banner": banner,
        "Classification": classification_sheet(study, shown, titles),
        "Groups": _stacked((y, each.sizes) for y, each in grouped.items()),
        "Drift": _stacked((y, each.drift) for y, each in grouped.items()),
        "Profiles": _stacked(profiles.items()),
        "Comparisons": _stacked((y, t) for y, each in comparisons.items() for t in each.tables),
        "Cautions": pd.DataFrame(
            [(facet, text) for facet, texts in cautions.items() for text in texts],
            columns=["facet", "caution"],
        ),
        "Memberships": _memberships(study, clustered),
        "Columns": _columns(study),
    }
    write_sheets({name: sheet for name, sheet in sheets.items() if not sheet.empty}, path)


def _stacked(tables: Iterable[tuple[Hashable, pd.DataFrame | None]]) -> pd.DataFrame:
    """The tables of all facets, one under another."""
    found = [(facet, table) for facet, table in tables if table is not None]
    if not found:
        return pd.DataFrame()
    stacked = pd.concat([table for _, table in found], ignore_index=True)
    stacked.insert(0, "facet", pd.Series([y for y, table in found for _ in range(len(table))]))
    return stacked


def _memberships(study: Study, facets: Iterable[Hashable]) -> pd.DataFrame:
    """Each facet's most probable cluster, then the probabilities. An impossible row has neither."""
    is_possible, labels, shares = np.isfinite(study.beliefs.log_likelihood), [], []
    for facet in facets:
        posterior, clusters = study.beliefs.posteriors[facet], study.known.states[facet]
        labels.append(pd.DataFrame({str(facet): study.clusters(facet)}))
        shares.append(pd.DataFrame(posterior, columns=[f"P({facet} = {c})" for c in clusters]))
    if not labels:
        return pd.DataFrame()
    index = study.table.index
    names = ["row" if name is None else name for name in index.names]
    found = pd.concat([*labels, *shares], axis=1)[is_possible]
    return pd.concat([index.to_frame(index=False).set_axis(names, axis=1), found], axis=1)


def _columns(study: Study) -> pd.DataFrame:
    schema = study.table.schema
    homes = {
        column: facets[0] if len(facets) == 1 else ", ".join(map(str, facets))
        for column in schema.columns
        if (facets := study.model._facets_of(column))
    }
    records = [
        (column, study.labels.get(column), homes.get(column), schema.notes.get(column))
        for column in dict.fromkeys([*schema.notes, *schema.columns])
    ]
    return pd.DataFrame(records, columns=["column", "question", "facet", "treatment"], dtype=object)
