"""What the report says about the model, gathered for its templates."""

import math
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import pandas as pd
from markupsafe import Markup

from pgm_facets.display.descriptions import portraits, tabulate_descriptions
from pgm_facets.display.facets import tabulate_facets
from pgm_facets.display.plots.grids import Row, profile_rows, relation_rows
from pgm_facets.display.plots.svg import to_svg
from pgm_facets.display.plots.tree import column_limit, edge_information
from pgm_facets.display.plots.tree_layout import lay_out
from pgm_facets.interpret.arrangement import arrange
from pgm_facets.interpret.clusters import MAX_COLUMNS
from pgm_facets.interpret.curves import COVERAGE, Information
from pgm_facets.interpret.entropy import nmi, shared_information
from pgm_facets.interpret.explained import explained
from pgm_facets.interpret.facets import tabulate_relation
from pgm_facets.models.tree import LatentTree

_MOST_COLUMNS_IN_OVERVIEW = 60
_TELLING = 0.3  # a column with this share of a facet's strength is profiled, also if it adds none
_LEAST_RELATION = 0.005  # an NMI that would print as 0.00


class Tree(NamedTuple):
    overview: Markup
    width: float  # of the overview, in points
    whole: Markup | None  # if the overview leaves columns out
    colors: dict[Hashable, str]


class Facet(NamedTuple):
    name: Hashable
    figures: pd.Series  # its line of `facet_table`
    clusters: pd.DataFrame  # as from `describe_clusters`
    curves: pd.DataFrame  # the top of `information_curves`
    leading: list[Hashable]  # the columns that reach the coverage
    profile: list[Row]


class Relation(NamedTuple):
    """P(facet | given), where `given` is the stronger of two neighbours."""

    given: Hashable
    facet: Hashable
    nmi: float
    information: float
    clusters: list[Hashable]  # of `facet`
    rows: list[Row]


def tree(model: LatentTree, links: Mapping[Hashable, str]) -> Tree:
    """The overview is one narrow strip, so that it fits a phone or stands beside the list."""
    information, limit = edge_information(model), column_limit(model, _MOST_COLUMNS_IN_OVERVIEW)
    overview = lay_out(model, information, max_columns=limit, longest_side=math.inf)
    whole = None
    if limit is not None:
        whole = Markup(to_svg(lay_out(model, information), "The tree with every column", links))
    colors = {n.facet: n.box.outline for n in overview.nodes if n.box and n.facet is not None}
    return Tree(Markup(to_svg(overview, "The tree", links)), overview.width, whole, colors)


def facets(information: Information) -> list[Facet]:
    """Strongest first."""
    found = []
    for name, figures in tabulate_facets(information).iterrows():
        curves = information.curves(name, MAX_COLUMNS)
        leading = list(curves.index[: 1 + (curves["coverage"] < COVERAGE).sum()])
        n_shown = max(len(leading), (curves["pairwise"] > _TELLING * figures["strength"]).sum())
        clusters = tabulate_descriptions(
            information, portraits(information, name, arrange(information, name))
        )[["size", "description"]]
        profile = profile_rows(
            information, name, curves.index[:n_shown], list(range(len(clusters)))
        )
        curves = curves.iloc[: n_shown + 2]  # enough to show that the rest adds little
        found.append(Facet(name, figures, clusters, curves, leading, profile))
    return found


def relations(information: Information) -> list[Relation]:
    """The edges between latents, closest first. All other relations pass through these."""
    rank = {facet: position for position, facet in enumerate(explained(information))}
    found = []
    for given in rank:
        for facet, joint in information.joints[given].items():
            if rank[given] < rank.get(facet, -1) and nmi(joint) >= _LEAST_RELATION:
                rows = relation_rows(tabulate_relation(information, facet, given))
                figures = nmi(joint), shared_information(joint)
                found.append(Relation(given, facet, *figures, information.states[facet], rows))
    return sorted(found, key=lambda relation: -relation.nmi)
