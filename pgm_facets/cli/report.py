"""`pgm-facets report`, and the flags that other commands share with it."""

import argparse
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pgm_facets.cli.outputs import Delivery, check_outputs
from pgm_facets.cli.reading import (
    LIST,
    add_data_arguments,
    add_weight_type_argument,
    add_weights_argument,
    find_model_columns,
    model_types,
    naming,
    open_data,
    take_weights,
)
from pgm_facets.cli.training import with_compared

if TYPE_CHECKING:
    import pandas as pd

    from pgm_facets.display.comparisons import Remembered
    from pgm_facets.models.latent_tree import LatentTreeModel

SUMMARY = "Write an HTML page that explains a model's facets."
USAGE = "MODEL DATA --out HTML [options]"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="a model file")
    parser.add_argument("--out", type=Path, required=True, metavar="HTML", help="the file to write")
    add_weights_argument(parser)
    add_weight_type_argument(parser)
    add_report_arguments(parser)
    parser.add_argument(
        "--categorical",
        **LIST,
        default=[],
        metavar="COL",
        help="the compared columns whose numbers are codes",
    )
    add_data_arguments(parser)


def add_report_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that `check_report_arguments` and `save_findings` read."""
    group = parser.add_argument_group("report")
    group.add_argument(
        "--compare",
        **LIST,
        default=[],
        metavar="COL",
        help="columns that are not clustered, to compare across every facet",
    )
    group.add_argument(
        "--workbook",
        type=Path,
        metavar="XLSX",
        help="also write profiles, comparisons and each row's clusters for Excel",
    )
    group.add_argument(
        "--fit-tables", action="store_true", help="show each facet's fit by number of clusters"
    )
    group.add_argument(
        "--stability",
        action="store_true",
        help="check the facets on bootstrap samples, which takes as long as 20 searches",
    )
    group.add_argument(
        "--show-values", action="store_true", help="show the odd cells of unusual rows"
    )


def check_report_arguments(arguments: argparse.Namespace) -> None:
    """Refuse a workbook that could not be written, before any work is done."""
    if arguments.workbook is not None:
        from pgm_facets.display.sheets import check_workbook_path

        check_workbook_path(arguments.workbook)


def run(arguments: argparse.Namespace) -> None:
    outputs = {"--out": arguments.out, "--workbook": arguments.workbook}
    check_outputs(outputs, [arguments.model, arguments.data])
    check_report_arguments(arguments)
    if stray := [name for name in arguments.categorical if name not in arguments.compare]:
        raise ValueError(
            f"--categorical names {stray[0]!r}, which is not among those of --compare."
        )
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
        compared = _read_compared(arguments)
    data = table[list(columns)].rename(columns=columns)
    with Delivery() as delivery:
        save_findings(delivery, model, data, weights, compared, arguments, arguments.out)


def _read_compared(arguments: argparse.Namespace) -> "pd.DataFrame | None":
    """The model knows nothing of these columns, so their types are detected."""
    if not arguments.compare:
        return None
    types = dict.fromkeys(arguments.categorical, "category")
    names = list(dict.fromkeys(arguments.compare))
    return open_data(arguments, columns=names, types=types).read(number_rows=True)[names]


def save_findings(
    delivery: Delivery,
    model: "LatentTreeModel",
    data: "pd.DataFrame",
    weights: "pd.Series | None",
    compared: "pd.DataFrame | None",
    arguments: argparse.Namespace,
    path: Path,
    alternatives: "pd.DataFrame | None" = None,
    printed: "Remembered | None" = None,
) -> None:
    """Write the report to `path`, and the workbook if one is asked for.

    `compared` has the columns of --compare, with the index of `data`. `arguments` has the flags of
    `add_report_arguments`, and --weight-type. `printed` is from `print_comparisons`.
    """
    from pgm_facets.display.comparisons import Remembered
    from pgm_facets.display.workbook import write_workbook

    options: dict[str, Any] = {"weight_type": arguments.weight_type}
    if compared is not None:
        data = with_compared(data, compared)
        options["compare"] = printed or Remembered(compared)
    save_report(
        delivery,
        model,
        data,
        path,
        weights,
        show_values=arguments.show_values,
        fit_tables=arguments.fit_tables,
        stability=arguments.stability,
        alternatives=alternatives,
        show_progress=sys.stderr.isatty(),
        **options,
    )
    if arguments.workbook is not None:
        write = partial(write_workbook, model, data, sample_weight=weights, **options)
        delivery.save("workbook", arguments.workbook, write)


def save_report(
    delivery: Delivery,
    model: "LatentTreeModel",
    data: "pd.DataFrame",
    path: Path,
    weights: "pd.Series | None" = None,
    **options: Any,
) -> None:
    """`options` are those of `write_report`."""
    from pgm_facets.display.report import write_report

    write = partial(write_report, model, data, sample_weight=weights, **options)
    delivery.save("report", path, write)
