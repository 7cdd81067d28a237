"""The table to learn from: the modelled columns, with the label, weights and others held out."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from pgm_facets.cli.reading import LIST, add_weights_argument, naming, take_weights

if TYPE_CHECKING:
    import pandas as pd


class Training(NamedTuple):
    data: "pd.DataFrame"
    categorical: Any  # as EAST takes it
    weights: "pd.Series | None" = None
    labels: "pd.Series | None" = None
    ordinal: Any = ()  # as EAST takes it
    compared: "pd.DataFrame | None" = None
    codebook: "pd.DataFrame | None" = None  # the rows about `data`
    names: Sequence[str] = ()  # of all the columns in the file


def add_training_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--label", metavar="COL", help="a column of known classes, to compare with each facet"
    )
    add_weights_argument(parser)
    group = parser.add_argument_group("columns")
    group.add_argument(
        "--codebook",
        type=Path,
        metavar="FILE",
        help="how to treat each column: the table that the command 'columns' writes, after editing",
    )
    group.add_argument("--columns", **LIST, metavar="COL", help="model only these columns")
    group.add_argument("--ignore", **LIST, default=[], metavar="COL", help="leave these out")
    group.add_argument(
        "--categorical",
        nargs="*",
        action="extend",
        metavar="COL",
        help="the numeric columns that are categorical, or none if given alone "
        "(default: those with at most 10 distinct whole numbers); to change just one column, "
        "use --types",
    )
    group.add_argument(
        "--ordinal",
        **LIST,
        default=[],
        metavar="COL",
        help="ordered columns; COL=low,medium,high also gives the order",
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


def read_training(
    arguments: argparse.Namespace, compare: Sequence[str] = (), keep: Sequence[str] = ()
) -> Training:
    """The columns of `compare` are held out too. Those of `keep` need only be in the file."""
    from pgm_facets.cli.codebook import Codebook

    compare = list(dict.fromkeys(compare))
    codebook = Codebook.of(arguments)
    weights_name = arguments.weights or codebook.weights
    named = (arguments.label, weights_name, *compare)
    held_out = [name for name in dict.fromkeys(named) if name is not None]
    types = dict.fromkeys(arguments.categorical or (), "category") | dict(arguments.types)
    if arguments.label is not None:
        types.setdefault(arguments.label, "category")
    if weights_name is not None:
        types[weights_name] = "number"
    # To say that a compared column holds codes is to say nothing of the modelled ones.
    listed = arguments.categorical
    is_auto = listed is None or (bool(listed) and set(listed) <= set(compare))
    from pgm_facets.readwrite.tables.options import require_columns

    with naming(arguments.data):
        file, table = codebook.read_data(
            arguments,
            types,
            columns=arguments.columns and arguments.columns + held_out,
            ignore=[name for name in arguments.ignore if name not in held_out],
        )
        require_columns([*compare, *keep], file.source.names)
        weights = take_weights(table, weights_name)
        ordinal = _orders(arguments.ordinal, table.drop(columns=held_out))
    from pgm_facets.data.declarations import CONTINUOUS_COLUMNS, WEIGHT, without_attrs

    declarations, table = dict(table.attrs), without_attrs(table)
    # The reader has pointed out a declared weight that was not asked for.
    unused = [
        name for name in [declarations.pop(WEIGHT, None)] if name and not codebook.models(name)
    ]
    data = table.drop(columns=[*held_out, *unused])
    declared = {**file.source.declared, **types}
    continuous = [name for name in data if declared.get(name) == "number" and name not in ordinal]
    if is_auto:
        _doubt_coded_answers(
            data[[name for name in continuous if name not in {*types, *codebook.entries}]]
        )
    data.attrs = declarations | {CONTINUOUS_COLUMNS: continuous}
    compared = table[compare]
    compared.attrs = declarations
    return Training(
        data,
        "auto" if is_auto else [name for name in data if name in listed and name not in continuous],
        weights,
        None if arguments.label is None else table[arguments.label],
        ordinal,
        compared if compare else None,
        codebook.rows_about(data.columns),
        file.source.names,
    )


def with_compared(data: "pd.DataFrame", compared: "pd.DataFrame") -> "pd.DataFrame":
    """One table, with the questions of the compared columns. The model has those of its own."""
    from pgm_facets.data.declarations import LABELS

    table = data.join(compared.drop(columns=data.columns, errors="ignore"))
    table.attrs = {LABELS: compared.attrs.get(LABELS, {})}
    return table


def _orders(entries: list[str], data: "pd.DataFrame") -> dict[str, list | None]:
    """The columns of --ordinal, each with its levels if they are given."""
    from pgm_facets.readwrite.tables.options import require_columns

    pairs = [(entry, "") if entry in data else entry.partition("=")[::2] for entry in entries]
    require_columns(dict(pairs), list(data.columns))
    return {name: _levels(text, data[name]) if text else None for name, text in pairs}


def _levels(text: str, column: "pd.Series") -> list:
    """A level that the column holds as a number stays one."""
    import pandas as pd

    words = [word.strip() for word in text.split(",")]
    if not pd.api.types.is_numeric_dtype(column) or pd.api.types.is_bool_dtype(column):
        return words
    numbers = pd.to_numeric(pd.Series(words), errors="coerce")
    return words if numbers.hasnans else numbers.tolist()


def _doubt_coded_answers(continuous: "pd.DataFrame") -> None:
    from pgm_facets.data.column_types import choose_treatment
    from pgm_facets.data.messages import quote_all, warn

    if coded := [
        name for name, cells in continuous.items() if choose_treatment(cells, "auto").states
    ]:
        warn(
            "These columns hold few whole numbers but are continuous, as the file declares: "
            f"{quote_all(coded)}. If they give a cluster for each value, list them in "
            "`categorical`."
        )
