"""`pgm-facets predict`."""

import argparse
import gc
import re
from collections import Counter
from collections.abc import Iterator, Sequence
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

    from pgm_facets.data.schema import Schema
    from pgm_facets.models.latent_tree import LatentTreeModel

SUMMARY = "Write each row's cluster in every facet to a CSV or SPSS file."
USAGE = "MODEL DATA --out FILE [options]"

_OTHER_FORMATS = {".arff", ".dta", ".gz", ".json", ".parquet", ".tsv", ".xls", ".xlsx"}
_OTHER_FORMATS |= {".por", ".sas7bdat", ".xpt", ".zsav"}
# Full-width signs start a formula too in East Asian spreadsheets.
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_SIGNED_NUMBER = re.compile(r"[+-][\d.,]+(e[+-]?\d+)?", re.I)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="a model file")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help="a .csv file, or .sav for SPSS"
    )
    parser.add_argument(
        "--allow-absent",
        action="store_true",
        help="DATA is a short questionnaire, with only some of the model's columns",
    )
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
    group.add_argument(
        "--scores", action="store_true", help="add a standardised score on every gradient"
    )


def run(arguments: argparse.Namespace) -> None:
    check_outputs({"--out": arguments.out}, [arguments.model, arguments.data])
    check_clusters_path("--out", arguments.out)
    model = _load(arguments.model)
    n_rows = write_clusters(model, arguments, arguments.out, allow_absent=arguments.allow_absent)
    say(f"Wrote the clusters of {n_rows:,} rows to {arguments.out}.")


def check_clusters_path(flag: str, path: Path) -> None:
    if _is_spss(path):
        from pgm_facets.display.spss import check_spss_path

        check_spss_path(path)
    elif path.suffix.lower() in _OTHER_FORMATS:
        raise ValueError(
            f"{flag} {path} would be a CSV file; end its name in .csv, or .sav for SPSS."
        )


def _is_spss(path: Path) -> bool:
    return path.suffix.lower() == ".sav"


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
    model: "LatentTreeModel",
    arguments: argparse.Namespace,
    path: Path,
    *,
    numbered: bool = False,
    allow_absent: bool = False,
) -> int:
    """Return how many rows DATA has. With `numbered`, each starts with its number in that file."""
    import pandas as pd

    from pgm_facets.inference.unanswered import unanswered_text

    n_rows, blanks = 0, Counter[Any]()

    def blocks() -> Iterator[pd.DataFrame]:
        nonlocal n_rows
        for block in _predict_blocks(model, arguments, allow_absent):
            if (numbered or block.columns.empty) and "row" not in block:
                block.insert(0, "row", block.index)
            n_rows += len(block)
            blanks.update({facet: int(block[facet].isna().sum()) for facet in model.facets})
            yield block

    with naming(arguments.data):
        if _is_spss(path):
            from pgm_facets.display.spss import facet_labels, write_spss

            questions = open_data(arguments).source.questions if arguments.keep else {}
            labels = dict[Any, str](questions) | facet_labels(model)
            write_spss(pd.concat(blocks()), path, labels)
        else:
            _write_csv(blocks(), path)
    if text := unanswered_text(blanks, n_rows):
        say(f"warning: {text} Their clusters are left blank.")
    return n_rows


def _write_csv(blocks: Iterator["pd.DataFrame"], path: Path) -> None:
    with atomic_write(path) as draft, draft.open("w", encoding="utf-8", newline="") as out:
        for place, block in enumerate(blocks):
            for name in block.select_dtypes(exclude="number"):
                block[name] = block[name].map(inert, na_action="ignore")
            header = False if place else [inert(name) for name in block.columns]
            block.to_csv(out, header=header, index=False, lineterminator="\n")


def _predict_blocks(
    model: "LatentTreeModel", arguments: argparse.Namespace, allow_absent: bool
) -> Iterator["pd.DataFrame"]:
    import pandas as pd

    # An empty row keeps its place, so that the output lines up with the input.
    file = open_data(arguments, keep_empty_rows=True)
    schema = _short_schema(model.schema, file.source.names) if allow_absent else model.schema
    columns = find_model_columns(schema, file.source.names)
    kept_names = list(dict.fromkeys(arguments.keep))
    if clashes := set(kept_names) & {str(facet) for facet in model.facets}:
        raise ValueError(f"--keep {min(clashes)!r} is also the name of a facet. Rename the column.")

    was_told = False
    for data, kept in file.stream(model_types(schema, columns), kept_names):
        data = data.rename(columns=columns)
        parts = [kept, model.predict(data, blank_unanswered=True, allow_absent=allow_absent)]
        if arguments.probabilities:
            probabilities = model.predict_probability(data, allow_absent=allow_absent)
            names = [f"P({pair[0]}={pair[1]})" for pair in probabilities.columns]
            parts.append(probabilities.set_axis(names, axis=1))
        if arguments.scores:
            scores = model.predict_scores(data, allow_absent=allow_absent)
            parts.append(scores.rename(columns=lambda facet: f"score({facet})"))
            if scores.columns.empty and not was_told:
                say("warning: No facet is a gradient, so --scores adds nothing.")
                was_told = True
        yield pd.concat(parts, axis=1)


def _short_schema(schema: "Schema", names: Sequence[str]) -> "Schema":
    """Of the model's columns that a file has, in any case or spacing."""
    from pgm_facets.data.messages import quote_all
    from pgm_facets.data.values import fold
    from pgm_facets.inference.unanswered import schema_within

    folded, known = set(map(fold, names)), (*schema.columns, *schema.sources_of(schema.columns))
    short = schema_within(schema, [name for name in known if fold(str(name)) in folded])
    count = f"{len(short.columns):,} of the model's {len(schema.columns):,} columns"
    say(f"Rows are placed from {count}: {quote_all(short.columns)}.")
    return short


def inert(cell: Any) -> Any:
    """Mark text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell):
        return "'" + cell
    return cell
