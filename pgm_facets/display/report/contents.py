"""What the report says about the model, gathered for its templates."""

import math
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from markupsafe import Markup

from pgm_facets.display.comparisons import facets_of
from pgm_facets.display.descriptions import MAX_CONTRASTS, portray
from pgm_facets.display.facets import (
    cautions,
    held_equal_sentence,
    is_firm,
    kind_sentence,
    shared_columns,
    ties,
)
from pgm_facets.display.plots.colors import cluster_color
from pgm_facets.display.plots.grids import Row, profile_rows, relation_rows
from pgm_facets.display.plots.lines import profile_lines
from pgm_facets.display.plots.svg import to_svg
from pgm_facets.display.plots.tree import column_limit, edge_information
from pgm_facets.display.plots.tree_layout import lay_out
from pgm_facets.display.report.charts import chart
from pgm_facets.display.report.scatter import Scatter, scatter
from pgm_facets.interpret.arrangement import arrange
from pgm_facets.interpret.banner import tabulate_classification
from pgm_facets.interpret.clusters import MAX_COLUMNS
from pgm_facets.interpret.curves import COVERAGE, Information
from pgm_facets.interpret.entropy import nmi
from pgm_facets.interpret.facets import tabulate_relation
from pgm_facets.interpret.study import Study
from pgm_facets.models.tree import LatentTree

IN_FULL = 12  # the later facets and relations start folded
_MOST_DOTS, _MOST_DOTS_IF_FOLDED = 1_500, 300
_MOST_COLUMNS_IN_OVERVIEW = 60
_TELLING = 0.3  # a column with this share of a facet's strength is profiled, also if it adds none


class Tree(NamedTuple):
    overview: Markup
    width: float  # of the overview, in points
    whole: Markup | None  # if the overview leaves columns out
    colors: dict[Hashable, str]


class Cluster(NamedTuple):
    position: int  # among the facet's states
    name: Hashable
    size: float  # in these rows
    size_in_model: float
    n_rows: float  # that answered, and for which it is the most probable cluster
    title: str
    phrases: list[str]
    color: str


class Facet(NamedTuple):
    name: Hashable
    figures: pd.Series  # its row of `facet_table`
    kind_sentence: str
    is_firm: bool
    held_equal: str  # a sentence, if it is described with other facets held equal
    cautions: list[str]
    shared: dict[tuple, list[Hashable]]  # its columns that follow other facets too, by those
    clusters: list[Cluster]  # from low to high, if they form a scale
    ties: dict[Hashable, str]
    curves: pd.DataFrame  # the top of `information_curves`
    profile: list[Row]
    lines: Markup
    scatter: Scatter | None
    classification: list[Row]
    certainty: float | None  # of the rows that answered; None if none did
    n_unanswered: float
    has_the_models_sizes: bool

    @property
    def order(self) -> list[int]:
        return [cluster.position for cluster in self.clusters]


class Relation(NamedTuple):
    """P(facet | given), where `given` is the neighbour that explains more."""

    given: Facet
    facet: Facet
    nmi: float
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


def facets(study: Study) -> list[Facet]:
    """Those with more than one cluster, by how much they explain."""
    table = facets_of(study).query("n_clusters > 1")
    return [
        _facet(study, name, figures, _MOST_DOTS if i < IN_FULL else _MOST_DOTS_IF_FOLDED)
        for i, (name, figures) in enumerate(table.iterrows())
    ]


def _facet(study: Study, name: Hashable, figures: pd.Series, dots: int) -> Facet:
    known, in_the_rows = study.known, study.with_shown_sizes(name)
    arrangement, curves = arrange(known, name), known.curves(name, MAX_COLUMNS)
    n_shown = max(
        1 + (curves["coverage"] < COVERAGE).sum(),
        (curves["pairwise"] > _TELLING * figures["strength"]).sum(),
    )
    is_self_contained = len(figures["columns"]) >= MAX_CONTRASTS
    profiled = arrangement.columns[:MAX_COLUMNS]
    if not is_self_contained:
        profiled = list(dict.fromkeys([*curves.index[:n_shown], *figures["columns"]]))
    found = portray(name, arrangement)
    order, placed = arrangement.order, tabulate_classification(study, name)
    counts = placed.iloc[:, -1].to_numpy()
    clusters = [
        Cluster(
            *(i, found[i].name, in_the_rows.sizes[name][i], found[i].size, counts[i]),
            *(found[i].title, found[i].phrases, cluster_color(place)),
        )
        for place, i in enumerate(order)
    ]
    shown = arrangement.known if arrangement.held else in_the_rows
    lines = profile_lines(shown, name, profiled, order)
    return Facet(
        name,
        figures,
        kind_sentence(arrangement, known.states[name]),
        is_firm(known.model, name),
        held_equal_sentence(arrangement),
        cautions(known.model, name, figures["kind"]),
        shared_columns(known.model, arrangement.columns, name),
        clusters,
        ties(known, name),
        curves.iloc[: n_shown + 2],  # enough to show that the rest adds little
        profile_rows(shown, name, profiled, order),
        chart(
            lines, [cluster.name for cluster in clusters], study.labels, "The clusters' profiles"
        ),
        scatter(study, name, arrangement, dots),
        relation_rows(placed.iloc[order, order].round(2)),
        _certainty(study, name),
        study.sample.heads @ ~study.answered[name][study.sample.rows],
        study.has_the_models_sizes(name),
    )


def _certainty(study: Study, facet: Hashable) -> float | None:
    if not (weights := study.weights * study.answered[facet]).any():
        return None
    return float(np.average(np.nan_to_num(study.beliefs.posteriors[facet]).max(axis=1), 0, weights))


def relations(information: Information, facets: list[Facet]) -> list[Relation]:
    """The ties between neighbouring facets, closest first. All others pass through these."""
    found = []
    for place, given in enumerate(facets):
        for facet in facets[place + 1 :]:
            if facet.name in given.ties:
                shares = tabulate_relation(information, facet.name, given.name)
                rows = relation_rows(shares.iloc[given.order, facet.order])
                closeness = nmi(information.joint(given.name, facet.name))
                found.append(Relation(given, facet, closeness, rows))
    return sorted(found, key=lambda relation: -relation.nmi)
