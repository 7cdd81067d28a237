"""The table that `fit` learns from: the modelled columns, with the label and weights held out."""

import argparse
from typing import TYPE_CHECKING, Any, NamedTuple

from pgm_facets.cli.reading import LIST, add_weights_argument, naming, open_data, take_weights

if TYPE_CHECKING:
    import pandas as pd


class Training(NamedTuple):
    data: "pd.DataFrame"
    categorical: Any  # as EAST takes it
    weights: "pd.Series | None" = None
    labels: "pd.Series | None" = None


def add_training_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--label", metavar="COL", help="a column of known classes, to compare with each facet"
    )
    add_weights_argument(parser)
    group = parser.add_argument_group("columns")
    group.add_argument("--columns", **LIST, metavar="COL", help="model only these columns")
    group.add_argument("--ignore", **LIST, default=[], metavar="COL", help="leave these out")
    group.add_argument(
        "--categorical",
        nargs="*",
        action="extend",
        metavar="COL",
        help="the numeric columns that are categorical, or none if given alone "
        "(default: those with at most 10 distinct whole numbers)",
    )
    group.add_argument(
        "--types",
        **LIST,
        type=_column_and_type,
        default=[],
        metavar="COL=TYPE",
        help="declare a column a number (so continuous), a category, or text",
    )


def _column_and_type(entry: str) -> tuple[str, str]:
    column, _, kind = entry.rpartition("=")
    if not column:
        raise argparse.ArgumentTypeError(f"{entry!r} should be like age=number")
    return column, kind


def read_training(arguments: argparse.Namespace) -> Training:
    held_out = [name for name in (arguments.label, arguments.weights) if name is not None]
    types = dict.fromkeys(arguments.categorical or (), "category") | dict(arguments.types)
    if arguments.label is not None:
        types.setdefault(arguments.label, "category")
    if arguments.weights is not None:
        types[arguments.weights] = "number"
    with naming(arguments.data):
        file = open_data(
            arguments,
            columns=arguments.columns and arguments.columns + held_out,
            ignore=[name for name in arguments.ignore if name not in held_out],
            types=types,
        )
        table = file.read(number_rows=True)
        weights = take_weights(table, arguments.weights)
    data = table.drop(columns=held_out)
    declared = {**file.source.declared, **types}
    continuous = {name for name in data if declared.get(name) == "number"}
    categorical: str | list = "auto" if arguments.categorical is None else []
    if continuous and categorical == "auto":
        categorical = _coded_answers(data, continuous, chosen=set(types))
    return Training(
        data,
        categorical,
        weights,
        None if arguments.label is None else table[arguments.label],
    )


def _coded_answers(data: "pd.DataFrame", continuous: set, chosen: set) -> list:
    """Apply the rule for coded answers to all but the columns declared `continuous`."""
    from pgm_facets.data.column_types import choose_treatment
    from pgm_facets.data.messages import quote_all, warn

    coded = [
        name
        for name, column in data.select_dtypes("number").items()
        if choose_treatment(column, "auto").states
    ]
    if doubtful := [name for name in coded if name in continuous - chosen]:
        warn(
            "These columns hold few whole numbers but are continuous, as the file declares: "
            f"{quote_all(doubtful)}. If they give a cluster for each value, list them in "
            "`categorical`."
        )
    return [name for name in coded if name not in continuous]
