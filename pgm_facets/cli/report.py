"""`pgm-facets report`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from pgm_facets.cli.console import say
from pgm_facets.cli.outputs import check_outputs
from pgm_facets.cli.reading import (
    add_data_arguments,
    add_weights_argument,
    find_model_columns,
    model_types,
    naming,
    open_data,
    take_weights,
)

if TYPE_CHECKING:
    import pandas as pd

    from pgm_facets.models.latent_tree import LatentTreeModel

SUMMARY = "Write an HTML page that explains a model's facets."
USAGE = "MODEL DATA --out HTML [options]"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="a model file")
    parser.add_argument("--out", type=Path, required=True, metavar="HTML", help="the file to write")
    add_weights_argument(parser)
    add_data_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    check_outputs({"--out": arguments.out}, [arguments.model, arguments.data])
    from pgm_facets.models.latent_tree import LatentTreeModel

    model = LatentTreeModel.load(arguments.model)
    with naming(arguments.data):
        file = open_data(arguments)
        columns = find_model_columns(model.schema, file.source.names)
        types = model_types(model.schema, columns)
        if arguments.weights is not None:
            types.setdefault(arguments.weights, "number")
        table = file.read(types, number_rows=True)
        weights = take_weights(table, arguments.weights)
    save_report(model, table[list(columns)].rename(columns=columns), arguments.out, weights)


def save_report(
    model: "LatentTreeModel", data: "pd.DataFrame", path: Path, weights: "pd.Series | None" = None
) -> None:
    from pgm_facets.display.report import write_report

    write_report(model, data, path, sample_weight=weights)
    say(f"Wrote the report to {path}; open it in a browser.")
