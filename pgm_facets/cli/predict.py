"""`pgm-facets predict`."""

import argparse
import gc
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pgm_facets.cli.console import say
from pgm_facets.cli.outputs import check_outputs
from pgm_facets.cli.reading import (
    LIST,
    add_data_arguments,
    find_model_columns,
    model_types,
    naming,
    open_data,
)
from pgm_facets.readwrite.atomic import atomic_write

if TYPE_CHECKING:
    import pandas as pd

    from pgm_facets.models.latent_tree import LatentTreeModel

SUMMARY = "Write each row's cluster in every facet to a CSV file."
USAGE = "MODEL DATA --out CSV [options]"

_OTHER_FORMATS = {".arff", ".dta", ".gz", ".json", ".parquet", ".sav", ".tsv", ".xls", ".xlsx"}
_OTHER_FORMATS |= {".por", ".sas7bdat", ".xpt"}
# Full-width signs start a formula too in East Asian spreadsheets.
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_SIGNED_NUMBER = re.compile(r"[+-][\d.,]+(e[+-]?\d+)?", re.I)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="a model file")
    parser.add_argument("--out", type=Path, required=True, metavar="CSV", help="the file to write")
    add_data_arguments(parser)
    add_cluster_arguments(parser)


def add_cluster_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that `write_clusters` reads, besides those for DATA."""
    group = parser.add_argument_group("each row's clusters")
    group.add_argument(
        "--keep", **LIST, default=[], metavar="COL", help="copy these columns, such as an ID"
    )
    group.add_argument(
        "--probabilities", action="store_true", help="add the probability of every cluster"
    )


def run(arguments: argparse.Namespace) -> None:
    check_outputs({"--out": arguments.out}, [arguments.model, arguments.data])
    if arguments.out.suffix.lower() in _OTHER_FORMATS:
        raise ValueError(f"--out {arguments.out} would be a CSV file; end its name in .csv.")
    n_rows = write_clusters(_load(arguments.model), arguments, arguments.out)
    say(f"Wrote the clusters of {n_rows:,} rows to {arguments.out}.")


def _load(path: Path) -> "LatentTreeModel":
    """Imports make some 200,000 objects that are never garbage. Searching them again and again,
    and once more at exit, would take a quarter of the whole command's time.
    """
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        import numba  # noqa: F401

        from pgm_facets.models.latent_tree import LatentTreeModel
    finally:
        gc.freeze()
        if was_collecting:
            gc.enable()
    return LatentTreeModel.load(path)


def write_clusters(
    model: "LatentTreeModel", arguments: argparse.Namespace, path: Path, *, numbered: bool = False
) -> int:
    """Return how many rows DATA has. With `numbered`, each starts with its number in that file."""
    n_rows = 0
    with (
        atomic_write(path) as draft,
        draft.open("w", encoding="utf-8", newline="") as out,
        naming(arguments.data),
    ):
        for block in _predict_blocks(model, arguments):
            if (numbered or block.columns.empty) and "row" not in block:
                block.insert(0, "row", block.index)
            header = False if n_rows else [_inert(name) for name in block.columns]
            block.to_csv(out, header=header, index=False, lineterminator="\n")
            n_rows += len(block)
    return n_rows


def _predict_blocks(
    model: "LatentTreeModel", arguments: argparse.Namespace
) -> Iterator["pd.DataFrame"]:
    import pandas as pd

    # An empty row keeps its place, so that the output lines up with the input.
    file = open_data(arguments, keep_empty_rows=True)
    schema = model.schema
    columns = find_model_columns(schema, file.source.names)
    kept_names = list(dict.fromkeys(arguments.keep))
    if clashes := set(kept_names) & {str(facet) for facet in model.facets}:
        raise ValueError(f"--keep {min(clashes)!r} is also the name of a facet. Rename the column.")

    for data, kept in file.stream(model_types(schema, columns), kept_names):
        data = data.rename(columns=columns)
        texts = pd.concat([kept, model.predict(data)], axis=1)
        block = pd.DataFrame(
            {name: column.map(_inert) for name, column in texts.items()}, data.index
        )
        if arguments.probabilities:
            probabilities = model.predict_probability(data)
            names = [f"P({pair[0]}={pair[1]})" for pair in probabilities.columns]
            block = pd.concat([block, probabilities.set_axis(names, axis=1)], axis=1)
        yield block


def _inert(cell: Any) -> Any:
    """Mark text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell):
        return "'" + cell
    return cell
