"""`pgm-facets report`, and the flags that other commands share with it."""

import argparse
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pgm_facets.cli.console import show
from pgm_facets.cli.findings import print_groups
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
from pgm_facets.cli.study import add_study_arguments, analysis_of, check_held_out, held_out_names
from pgm_facets.cli.training import Training
from pgm_facets.data.fallback import SURVEY

if TYPE_CHECKING:
    import pandas as pd

    from pgm_facets.analysis import Analysis

SUMMARY = "Write an HTML page that explains a model's facets."
USAGE = "MODEL DATA --out HTML [options]"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="a model file")
    parser.add_argument("--out", type=Path, required=True, metavar="HTML", help="the file to write")
    add_weights_argument(parser)
    add_weight_type_argument(parser)
    parser.set_defaults(weight_type=SURVEY)  # which gives way to what the model knows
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
    add_study_arguments(parser)
    group = parser.add_argument_group("report")
    group.add_argument(
        "--workbook",
        type=Path,
        metavar="XLSX",
        help="also write a banner, profiles, comparisons and each row's clusters for Excel",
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
    group = parser.add_argument_group("typing tool")
    group.add_argument(
        "--typing-tool",
        type=Path,
        metavar="XLSX",
        help="also write a workbook whose formulas place a new person from a few answers",
    )
    group.add_argument("--typing-facet", metavar="FACET", help="its facet (default: the first)")
    group.add_argument(
        "--typing-columns", type=int, default=8, metavar="N", help="the most to ask (default: 8)"
    )


def extra_outputs(arguments: argparse.Namespace) -> dict[str, Path | None]:
    """The workbooks that `save_findings` writes, by their flags."""
    return {"--workbook": arguments.workbook, "--typing-tool": arguments.typing_tool}


def check_report_arguments(arguments: argparse.Namespace) -> None:
    """Refuse a workbook that could not be written, before any work is done."""
    if arguments.typing_facet is not None and arguments.typing_tool is None:
        raise ValueError("--typing-facet needs --typing-tool, which names the file to write.")
    if arguments.typing_columns < 1:
        raise ValueError(f"--typing-columns must be 1 or more, not {arguments.typing_columns}.")
    for path in filter(None, extra_outputs(arguments).values()):
        from pgm_facets.display.sheets import check_workbook_path

        check_workbook_path(path)


def run(arguments: argparse.Namespace) -> None:
    outputs = {"--out": arguments.out, **extra_outputs(arguments)}
    check_outputs(outputs, [arguments.model, arguments.data])
    check_report_arguments(arguments)
    if stray := [name for name in arguments.categorical if name not in held_out_names(arguments)]:
        raise ValueError(
            f"--categorical names {stray[0]!r}, which is not among those of --compare."
        )
    from pgm_facets.models.fit_record import weight_type_of
    from pgm_facets.models.latent_tree import LatentTreeModel

    model = LatentTreeModel.load(arguments.model)
    arguments.weight_type = weight_type_of(model, arguments.weight_type)
    with naming(arguments.data):
        file = open_data(arguments)
        columns = find_model_columns(model.schema, file.source.names)
        types = model_types(model.schema, columns)
        if arguments.weights is not None:
            types.setdefault(arguments.weights, "number")
        table = file.read(types, number_rows=True)
        data = table[list(columns)].rename(columns=columns)
        weights = take_weights(table, arguments.weights)
        rows = Training(data, "auto", weights, compared=_read_held_out(arguments))
        check_held_out(rows, arguments)
    analysis = analysis_of(model, rows, arguments)
    with Delivery(*outputs.values()) as delivery:
        print_groups(analysis, arguments.by)
        save_findings(delivery, analysis, arguments, arguments.out)


def _read_held_out(arguments: argparse.Namespace) -> "pd.DataFrame | None":
    """The model knows nothing of these columns, so their types are detected."""
    if not (names := held_out_names(arguments)):
        return None
    types = dict.fromkeys(arguments.categorical, "category")
    return open_data(arguments, columns=names, types=types).read(number_rows=True)[names]


def save_findings(
    delivery: Delivery,
    analysis: "Analysis",
    arguments: argparse.Namespace,
    path: Path,
    alternatives: "pd.DataFrame | None" = None,
) -> None:
    """Write the report to `path`, and the workbooks that `add_report_arguments` has flags for."""
    report = partial(
        analysis.write_report,
        compare=arguments.compare,
        by=arguments.by,
        show_values=arguments.show_values,
        fit_tables=arguments.fit_tables,
        stability=arguments.stability,
        alternatives=alternatives,
        show_progress=sys.stderr.isatty(),
    )
    delivery.save("report", path, report)
    if arguments.workbook is not None:
        write = partial(analysis.write_workbook, compare=arguments.compare, by=arguments.by)
        delivery.save("workbook", arguments.workbook, write)
    if arguments.typing_tool is not None:
        delivery.save(
            "typing tool", arguments.typing_tool, partial(_write_tool, analysis, arguments)
        )


def _write_tool(analysis: "Analysis", arguments: argparse.Namespace, path: Path) -> None:
    facets = {str(facet): facet for facet in analysis.model.facets}
    if not facets:
        raise ValueError("The model has no facet to place people in.")
    name = arguments.typing_facet or next(iter(facets))
    tool = analysis.typing_tool(facets.get(name, name), max_columns=arguments.typing_columns)
    tool.to_excel(path)
    show(f"\n{tool!r}")
