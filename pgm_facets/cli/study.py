"""The flags for columns that are not clustered but studied: outcomes, groups, strata and units."""

import argparse
from typing import TYPE_CHECKING

from pgm_facets.cli.reading import LIST
from pgm_facets.cli.training import Training, read_training, with_compared

if TYPE_CHECKING:
    from pgm_facets.analysis import Analysis
    from pgm_facets.models.latent_tree import LatentTreeModel


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("columns that are not clustered")
    group.add_argument(
        "--compare", **LIST, default=[], metavar="COL", help="compare these across every facet"
    )
    group.add_argument(
        "--by",
        metavar="COL",
        help="groups or waves: the clusters' sizes in each, and the columns that drift",
    )
    group.add_argument("--strata", metavar="COL", help="the strata of the sample's design")
    group.add_argument(
        "--psu", metavar="COL", help="its sampling units, such as schools, or people asked twice"
    )


def held_out_names(arguments: argparse.Namespace) -> list[str]:
    named = (*arguments.compare, arguments.by, arguments.strata, arguments.psu)
    return [name for name in dict.fromkeys(named) if name is not None]


def read_study(arguments: argparse.Namespace) -> Training:
    """For `find`. A compared column holds codes if the codebook says so."""
    from pgm_facets.cli.codebook import Codebook
    from pgm_facets.data.schema import CATEGORICAL

    training = read_training(arguments, held_out_names(arguments), arguments.keep)
    if training.compared is None:
        return training
    entries = Codebook.of(arguments).entries
    coded = [c for c in arguments.compare if c in entries and entries[c].type == CATEGORICAL]
    return training._replace(compared=training.compared.astype(dict.fromkeys(coded, "category")))


def check_held_out(rows: Training, arguments: argparse.Namespace) -> None:
    """Refuse a column that cannot be used now, and not after a search."""
    if (table := rows.compared) is None:
        return
    from pgm_facets.data.frames import as_weights
    from pgm_facets.interpret.design import Design
    from pgm_facets.interpret.groups import read_groups
    from pgm_facets.interpret.outside import read_column

    weights = as_weights(rows.weights, len(table))
    for name in arguments.compare:
        read_column(name, table[name][weights > 0], is_coded=False)
    if arguments.by is not None:
        read_groups(table[arguments.by][weights > 0])
    is_survey = arguments.weight_type == "survey"
    Design.of(table.get(arguments.strata), table.get(arguments.psu), weights, is_survey)


def analysis_of(
    model: "LatentTreeModel", rows: Training, arguments: argparse.Namespace
) -> "Analysis":
    """`rows.compared` has the columns of `held_out_names`."""
    from pgm_facets.analysis import Analysis

    return Analysis(
        model,
        rows.data if rows.compared is None else with_compared(rows.data, rows.compared),
        sample_weight=rows.weights,
        weight_type=arguments.weight_type,
        strata=arguments.strata,
        psu=arguments.psu,
    )
