"""`pgm-facets find`."""

import argparse
import os
from functools import partial
from pathlib import Path
from typing import NamedTuple

from pgm_facets.cli.findings import (
    print_alternatives,
    print_comparisons,
    print_findings,
    print_groups,
)
from pgm_facets.cli.outputs import Delivery, check_outputs, would_replace
from pgm_facets.cli.predict import add_cluster_arguments, check_clusters_path, write_clusters
from pgm_facets.cli.reading import add_data_arguments, naming, recall_layout
from pgm_facets.cli.report import (
    add_report_arguments,
    check_report_arguments,
    extra_outputs,
    save_findings,
)
from pgm_facets.cli.searching import add_search_arguments, prepare_search, search
from pgm_facets.cli.steering import add_steering_arguments, read_steering
from pgm_facets.cli.study import analysis_of, check_held_out, read_study
from pgm_facets.cli.training import add_training_arguments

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
    parser.add_argument(
        "--clusters",
        type=Path,
        metavar="FILE",
        help="another name for the clusters: .csv, or .sav for SPSS",
    )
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
    prepare_search()
    training = read_study(arguments)
    with naming(arguments.data):
        check_held_out(training, arguments)
    from pgm_facets.estimators.finder import FacetFinder

    steering = read_steering(arguments, training.data.columns)
    finder = search(FacetFinder, training, arguments, **steering)
    model, alternatives = finder.model_, finder.alternatives_
    with Delivery(
        *files, *extra_outputs(arguments).values(), overwrite=arguments.overwrite
    ) as delivery:
        delivery.save_model(model, files.model)
        print_findings(model, training)
        analysis = analysis_of(model, training, arguments)
        print_comparisons(analysis, arguments.compare)
        print_groups(analysis, arguments.by)
        print_alternatives(alternatives, _ADVICE)
        write = partial(write_clusters, model, arguments, numbered=True)
        delivery.save("table of clusters", files.clusters, write)
        save_findings(delivery, analysis, arguments, files.report, alternatives)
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
            "file, use --report, --clusters or --workbook."
        )
    else:
        start = str(out)
    return Files(
        model or Path(f"{start}-model.json"),
        arguments.report or Path(f"{start}-report.html"),
        arguments.clusters or Path(f"{start}-clusters.csv"),
    )


def _check_files(files: Files, arguments: argparse.Namespace) -> None:
    outputs = {
        "--out": files.model,
        "--out (clusters)": files.clusters,
        "--report": files.report,
        **extra_outputs(arguments),
    }
    check_outputs(outputs | {"--checkpoint": arguments.checkpoint}, [arguments.data])
    taken = [str(path) for path in outputs.values() if path and would_replace(path)]
    if taken and not arguments.overwrite:
        raise FileExistsError(
            f"This would replace {', '.join(taken)}. Add --overwrite to allow that, or choose "
            "other names, as with --out NAME."
        )
    check_clusters_path("--clusters", files.clusters)
    check_report_arguments(arguments)
