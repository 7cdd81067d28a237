"""`pgm-facets columns`."""

import argparse
from pathlib import Path

from pgm_facets.cli.console import say, show
from pgm_facets.cli.outputs import check_outputs, would_replace
from pgm_facets.cli.reading import add_data_arguments, naming
from pgm_facets.cli.training import add_training_arguments, read_training

SUMMARY = "Write a codebook: how each column is treated, as a table to edit and pass to --codebook."
USAGE = "DATA [options]"

_LEFT_OUT = "set aside: in reading, or by a flag"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="a .csv or .xlsx file (default: NAME-codebook.csv, after DATA's name)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace a file that exists")
    add_training_arguments(parser)
    add_data_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    stem = arguments.data.resolve().name.partition(".")[0]
    out = arguments.out or Path(f"{stem}-codebook.csv")
    if out.suffix.lower() not in (".csv", ".xlsx"):
        raise ValueError(f"--out {out} must end in .csv or .xlsx.")
    check_outputs({"--out": out}, [arguments.data])
    if would_replace(out) and not arguments.overwrite:
        raise FileExistsError(
            f"This would replace {out}, and any edits in it. Add --overwrite to allow that, or "
            "choose another name with --out."
        )
    training = read_training(arguments)
    from pgm_facets.data.codebook import IGNORE, WEIGHT
    from pgm_facets.data.codebook_writer import write_codebook
    from pgm_facets.data.column_types import ROW_WEIGHTS
    from pgm_facets.data.declarations import Declarations, without_attrs
    from pgm_facets.data.table import learn_table
    from pgm_facets.display.wording import types_text
    from pgm_facets.readwrite.codebooks import save_codebook

    with naming(arguments.data):
        schema = learn_table(
            training.data,
            training.categorical,
            training.weights,
            ordinal=training.ordinal,
            weight_type="survey",
            as_survey=True,
            codebook=training.codebook,
        ).schema
    labels = Declarations.of(training.data).labels | schema.labels
    codebook = write_codebook(without_attrs(training.data), schema, labels).set_index("column")
    codebook = codebook.reindex(list(training.names), fill_value="")
    codebook.loc[codebook["role"] == "", ["role", "why"]] = IGNORE, _LEFT_OUT
    if training.weights is not None:
        codebook.loc[str(training.weights.name), ["role", "why"]] = WEIGHT, ROW_WEIGHTS.note
    save_codebook(codebook.reset_index(), out)
    show(f"Columns: {types_text(schema)}.")
    say(f"Wrote the codebook to {out}. Edit it, and pass it to find or fit as --codebook.")
