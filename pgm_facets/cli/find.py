"""`pgm-facets find`."""

import argparse
import os
from functools import partial
from pathlib import Path
from typing import NamedTuple

from pgm_facets.cli.findings import print_alternatives, print_comparisons, print_findings
from pgm_facets.cli.outputs import Delivery, check_outputs, would_replace
from pgm_facets.cli.predict import add_cluster_arguments, write_clusters
from pgm_facets.cli.reading import add_data_arguments, naming, recall_layout
from pgm_facets.cli.report import add_report_arguments, check_report_arguments, save_findings
from pgm_facets.cli.searching import add_search_arguments, search
from pgm_facets.cli.steering import add_steering_arguments, read_steering
from pgm_facets.cli.training import Training, add_training_arguments, read_training

SUMMARY = "Find the few facets of a table; write the model, a report and each row's clusters."
USAGE = "DATA [options]"

_MODEL_SUFFIXES = (".json", ".bif")
_COMPRESSED = (".gz", ".bz2", ".xz", ".zip")
_ADVICE = "For one of these, add --n-facets N, with --out NAME to keep both or --overwrite."


class Files(NamedTuple):
    model: Path
    report: Path
    clusters: Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        metavar="NAME",
        help="write NAME-model.json, NAME-report.html and NAME-clusters.csv (default: DATA's name, "
        "in the current folder); it may also be a folder, or a model file",
    )
    parser.add_argument("--report", type=Path, metavar="HTML", help="another name for the report")
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")
    add_training_arguments(parser)
    add_steering_arguments(parser)
    add_report_arguments(parser)
    add_cluster_arguments(parser)
    add_search_arguments(parser, smoothing="auto")
    add_data_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    files = _name_files(arguments)
    _check_files(files, arguments)
    training = read_training(arguments, arguments.compare, arguments.keep)
    with naming(arguments.data):
        _check_compared(training)
    from pgm_facets.estimators.finder import FacetFinder

    steering = read_steering(arguments, training.data.columns)
    finder = search(FacetFinder, training, arguments, **steering)
    model, alternatives = finder.model_, finder.alternatives_
    with Delivery(overwrite=arguments.overwrite) as delivery:
        delivery.save_model(model, files.model)
        print_findings(model, training)
        printed = print_comparisons(model, training, arguments.weight_type)
        print_alternatives(alternatives, _ADVICE)
        write = partial(write_clusters, model, arguments, numbered=True)
        delivery.save("table of clusters", files.clusters, write)
        rows = training.data, training.weights, training.compared
        save_findings(delivery, model, *rows, arguments, files.report, alternatives, printed)
    recall_layout(arguments)


def _name_files(arguments: argparse.Namespace) -> Files:
    data = Path(os.path.abspath(arguments.data))  # "." is a folder of Parquet parts
    stem = Path(data.stem).stem if data.suffix.lower() in _COMPRESSED else data.stem
    out, model = Path(arguments.out or "."), None
    if out.is_dir() or arguments.out.endswith(("/", os.sep)):
        start = str(out / stem)
    elif out.suffix.lower() in _MODEL_SUFFIXES:
        start, model = str(out.with_suffix("")).removesuffix("-model"), out
    elif out.suffix.lower() in (".csv", ".html", ".xlsx"):
        raise ValueError(
            f"--out is the start of three files' names, so leave off {out.suffix}. To name one "
            "file, use --report or --workbook."
        )
    else:
        start = str(out)
    return Files(
        model or Path(f"{start}-model.json"),
        arguments.report or Path(f"{start}-report.html"),
        Path(f"{start}-clusters.csv"),
    )


def _check_files(files: Files, arguments: argparse.Namespace) -> None:
    outputs = {
        "--out": files.model,
        "--out (clusters)": files.clusters,
        "--report": files.report,
        "--workbook": arguments.workbook,
    }
    check_outputs(outputs | {"--checkpoint": arguments.checkpoint}, [arguments.data])
    taken = [str(path) for path in outputs.values() if path and would_replace(path)]
    if taken and not arguments.overwrite:
        raise FileExistsError(
            f"This would replace {', '.join(taken)}. Add --overwrite to allow that, or choose "
            "other names, as with --out NAME."
        )
    check_report_arguments(arguments)


def _check_compared(training: Training) -> None:
    """Refuse a column that cannot be compared now, and not after the search."""
    if training.compared is None:
        return
    from pgm_facets.interpret.outside import read_column

    counted = (
        training.compared if training.weights is None else training.compared[training.weights > 0]
    )
    for name, column in counted.items():
        read_column(name, column, is_coded=False)
