"""The flags that say how to read DATA, and reading it for a model."""

import argparse
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pgm_facets.cli.console import flag, say

if TYPE_CHECKING:
    import pandas as pd

    from pgm_facets.data.schema import Schema
    from pgm_facets.readwrite.tables.options import ColumnType, Fitted
    from pgm_facets.readwrite.tables.reader import TableFile

LIST: dict[str, Any] = {"nargs": "+", "action": "extend"}
_LAYOUT = ("header_row", "skip_rows", "delimiter", "decimal", "encoding", "sheet")


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        type=Path,
        metavar="DATA",
        help="a CSV, TSV, ARFF, Excel, Parquet, SPSS, Stata or SAS file",
    )
    group = parser.add_argument_group("reading DATA (detected unless given)")
    group.add_argument(
        "--missing",
        **LIST,
        default=[],
        metavar="CODE",
        help="codes for a missing cell, such as -99 or Refused, or age=0 for one column",
    )
    group.add_argument(
        "--header-row", type=int, metavar="N", help="the row with the column names; 0 for none"
    )
    group.add_argument(
        "--skip-rows", **LIST, type=int, default=[], metavar="N", help="rows to leave out"
    )
    group.add_argument(
        "--delimiter", type=_delimiter, metavar="CHAR", help="what separates cells, or 'tab'"
    )
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")
    group.add_argument("--encoding", metavar="NAME", help="the text encoding, such as cp1250")
    group.add_argument("--sheet", metavar="NAME", help="a workbook's sheet, by name or number")


def add_weights_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--weights", metavar="COL", help="a column of row weights or counts")


def add_weight_type_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--weight-type",
        choices=["survey", "count"],
        default="survey",
        help="whether a row stands for a share of a population or for so many rows "
        "(default: as in the model's fit, or else survey)",
    )


def recall_layout(arguments: argparse.Namespace) -> None:
    """A model holds what its columns mean, but not how one file was laid out."""
    if given := [flag(name) for name in _LAYOUT if getattr(arguments, name) not in (None, [])]:
        say(f"To read this file, predict and report need {', '.join(given)} too.")


def _delimiter(text: str) -> str:
    return {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text)


def open_data(
    arguments: argparse.Namespace,
    *,
    keep_empty_rows: bool = False,
    more_missing: Mapping[str, Sequence] | None = None,
    **choices: Any,
) -> "TableFile":
    """Open DATA as the flags say; `choices` are further `Options`."""
    from pgm_facets.readwrite.tables.options import Options
    from pgm_facets.readwrite.tables.reader import TableFile

    missing: dict[str | None, list] = defaultdict(list)
    missing |= {name: list(codes) for name, codes in (more_missing or {}).items()}
    for entry in arguments.missing:
        column, _, code = entry.rpartition("=")
        missing[column or None].append(code)
    options = Options(
        missing=dict(missing),
        header_row=arguments.header_row,
        skip_rows=arguments.skip_rows,
        delimiter=arguments.delimiter,
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        sheet=arguments.sheet,
        **choices,
    )
    return TableFile(arguments.data, options, keep_empty_rows=keep_empty_rows)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before an error about its contents."""
    try:
        yield
    except ValueError as error:
        if str(path) in str(error):
            raise
        raise ValueError(f"{path}: {error}") from error


def take_weights(table: "pd.DataFrame", name: str | None) -> "pd.Series | None":
    """Return the column of weights, if one is named. `table` is indexed by row number."""
    if name is None:
        return None
    weights = table[name]
    faulty = weights[~weights.between(0, float("inf"), inclusive="left")]
    if len(faulty):
        raise ValueError(
            f"Column {name!r}, row {faulty.index[0]}: a weight must be a number of 0 or more, "
            f"not {faulty.iloc[0]:g}. A weight of 0 leaves the row out."
        )
    return weights


def find_model_columns(schema: "Schema", names: Sequence[str]) -> dict[str, Hashable]:
    """Map a file's column names to the model's, which may differ in case or spacing."""
    from pgm_facets.data.values import fold
    from pgm_facets.readwrite.tables.options import require_columns

    needed = list(schema.sources_of(schema.columns))
    present, alike = set(names), defaultdict(list)
    if present >= set(map(str, schema.columns)):  # options are split off, and dummies folded
        needed = list(schema.columns)
    signs = (name for traits in schema.traits.values() for name, _ in traits.unasked)
    needed += [name for name in dict.fromkeys(signs) if name in present and name not in needed]
    for name in present - set(map(str, needed)):
        alike[fold(name)].append(name)
    found: dict[str, Hashable] = {}
    for column in needed:
        name, candidates = str(column), alike.pop(fold(str(column)), [])
        found[candidates[0] if name not in present and len(candidates) == 1 else name] = column
    require_columns(found, names)
    return found


def model_types(schema: "Schema", columns: dict[str, Hashable]) -> "dict[str, ColumnType | Fitted]":
    """How the model reads each of the file's `columns`."""
    from pgm_facets.readwrite.tables.marks import MISSING
    from pgm_facets.readwrite.tables.options import Fitted

    # The model itself makes sense of whatever it splits, folds or takes as a sign.
    fitted = dict.fromkeys(columns.values(), Fitted("text", tuple(MISSING)))
    for column in schema.columns:
        traits = schema.traits_of(column)
        codes = traits.missing_codes
        fitted |= dict.fromkeys(schema.sources_of([column]), Fitted("text", (*MISSING, *codes)))
        if column in schema.states:
            states = schema.states[column]
            spellings = [spelling for spelling, _ in traits.joins if spelling not in states]
            fitted[column] = Fitted([*states, *spellings], codes)
        elif not traits.joins:
            fitted[column] = Fitted("number", codes)
    return {name: fitted[column] for name, column in columns.items()}
