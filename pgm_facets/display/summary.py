"""A model as a page of text."""

import textwrap
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator

import numpy as np
import pandas as pd

from pgm_facets.data.messages import abridge
from pgm_facets.data.schema import Schema
from pgm_facets.display.descriptions import tabulate_descriptions
from pgm_facets.display.wording import counted, name_text, percent_text
from pgm_facets.interpret.arguments import check_model
from pgm_facets.interpret.curves import Information
from pgm_facets.interpret.entropy import nmi
from pgm_facets.interpret.facets import tabulate_facets
from pgm_facets.models.tree import LatentTree

_WIDTH = 100
_MOST_FACETS_IN_FULL = 12  # the others get a line each
_MOST_LEADING_COLUMNS = 6
_MOST_CLUSTERS = 20
_MOST_REMARKS = 20
_LEAST_RELATION = 0.005  # an NMI that would print as 0.00


def summarize(model: LatentTree) -> str:
    """Each facet, its clusters and what sets them apart, and how the columns were treated."""
    check_model(model)
    information = Information(model)
    facets = [facet for facet, sizes in information.sizes.items() if len(sizes) > 1]
    blocks = list(_facet_blocks(information, facets)) if facets else [_no_structure()]
    blocks.append(_treatment(information.schema))
    return "\n\n".join("\n".join(block) for block in blocks)


def _no_structure() -> Iterable[str]:
    return _wrap(
        "No cluster structure: the model has a single cluster, which holds every row. For a "
        "learned model, this means that no clustering was found that fits the table better by BIC."
    )


def _facet_blocks(information: Information, facets: list[Hashable]) -> Iterator[Iterable[str]]:
    table = tabulate_facets(information).query("n_clusters > 1")
    opening = (
        "1 facet: one way to cluster the rows."
        if len(facets) == 1
        else f"{len(facets):,} facets, strongest first. Each is a way to cluster the rows."
    )
    yield _wrap(
        f"{opening} Strength is what a row says about its cluster, in nats. Separation runs from "
        "0, for clusters that coincide, to 1, for no overlap. Brackets hold a cluster's mean, or "
        "the share of its rows."
    )
    for facet, figures in table.iloc[:_MOST_FACETS_IN_FULL].iterrows():
        yield _in_full(information, facet, figures)
    if len(table) > _MOST_FACETS_IN_FULL:
        yield _in_brief(information, table.iloc[_MOST_FACETS_IN_FULL:])
    clustered = set(facets)
    if idle := [column for column, home in information.home.items() if home not in clustered]:
        yield _wrap(f"No cluster structure in: {_names(idle)}.")


def _in_full(information: Information, facet: Hashable, figures: pd.Series) -> Iterator[str]:
    yield (
        f"{name_text(facet)}: {figures['n_clusters']} clusters, "
        f"strength {figures['strength']:.2f}, separation {figures['separation']:.2f}"
    )
    leading, coverage = information.leading(facet, _MOST_LEADING_COLUMNS)
    yield from _wrap(f"{_names(leading)} ({coverage:.0%} of its information)", "  Led by   ")
    own = figures["columns"]
    if set(own) != set(leading):
        yield from _wrap(_names(own) or "none of its own; it links other facets", "  Columns  ")
    relations = {other: nmi(joint) for other, joint in information.joints[facet].items()}
    if related := [
        f"{name_text(other)} (NMI {value:.2f})"
        for other, value in sorted(relations.items(), key=lambda item: -item[1])
        if value >= _LEAST_RELATION
    ]:
        yield from _wrap(abridge(related), "  Tied to  ")
    yield from _cluster_lines(tabulate_descriptions(information, facet, figures=True))


def _cluster_lines(clusters: pd.DataFrame) -> Iterator[str]:
    by_size = np.argsort(-clusters["size"].to_numpy(), kind="stable")
    shown, rest = clusters.iloc[np.sort(by_size[:_MOST_CLUSTERS])], by_size[_MOST_CLUSTERS:]
    width = max(len(name_text(cluster)) for cluster in shown.index)
    for cluster, size, description in shown.itertuples():
        yield from _wrap(
            description, f"    {name_text(cluster):<{width}} {percent_text(size):>4}  "
        )
    if len(rest):
        share = percent_text(clusters["size"].iloc[rest].sum())
        yield f"    and {counted(len(rest), 'smaller cluster')}, with {share} of the rows"


def _in_brief(information: Information, table: pd.DataFrame) -> Iterator[str]:
    yield f"{counted(len(table), 'weaker facet')}; see interpret.describe_clusters(model, facet):"
    width = max(len("Facet"), *(len(name_text(facet)) for facet in table.index))
    yield f"  {'Facet':<{width}}  Clusters  Strength  Separation  Led by"
    for facet, n_clusters, _, strength, separation, _ in table.itertuples():
        start = (
            f"  {name_text(facet):<{width}}  {n_clusters:8}  {strength:8.2f}  {separation:10.2f}"
        )
        yield from _wrap(_names(information.ranking(facet, 3)), f"{start}  ")


def _treatment(schema: Schema) -> Iterator[str]:
    kinds = {
        "continuous": schema.continuous,
        "categorical": [column for column in schema.columns if column in schema.states],
        "set aside": schema.set_aside,
    }
    counts = ", ".join(f"{len(names):,} {kind}" for kind, names in kinds.items() if names)
    yield f"Columns: {counts}."
    by_remark = defaultdict(list)
    # Columns that were set aside come first, so that they are the last to be cut.
    modelled = set(schema.columns)
    for column, remark in sorted(schema.remarks.items(), key=lambda item: item[0] in modelled):
        by_remark[remark].append(column)
    remarks = list(by_remark.items())
    for remark, columns in remarks[:_MOST_REMARKS]:
        yield from _wrap(f"{_names(columns)}: {name_text(remark, most=None)}", "  - ")
    if rest := sum(len(columns) for _, columns in remarks[_MOST_REMARKS:]):
        yield f"  - and notes on {counted(rest, 'more column')} in model.column_notes"


def _names(names: Iterable[Hashable]) -> str:
    return abridge(map(name_text, names), most=12)


def _wrap(text: str, start: str = "") -> list[str]:
    """Lines of `text`, the first after `start` and the others beneath it."""
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_long_words=False,
        break_on_hyphens=False,
    )
