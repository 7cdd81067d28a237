"""`pgm-facets fit`."""

import argparse
from functools import partial
from pathlib import Path

from pgm_facets.cli import methods
from pgm_facets.cli.findings import print_findings
from pgm_facets.cli.outputs import Delivery, check_outputs
from pgm_facets.cli.reading import add_data_arguments, recall_layout
from pgm_facets.cli.searching import add_search_arguments, prepare_search, search
from pgm_facets.cli.training import add_training_arguments, read_training

SUMMARY = "Learn the model that best describes a table's distribution (EAST), and save it."
USAGE = "DATA --out MODEL [options]"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, required=True, metavar="MODEL", help="the model file: .json or .bif"
    )
    parser.add_argument("--report", type=Path, metavar="HTML", help="write a report as well")
    add_training_arguments(parser)
    add_search_arguments(parser, smoothing="none")
    methods.add_arguments(parser)
    add_data_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    methods.check_flags(arguments)
    if arguments.method != "east":
        methods.run(arguments)
        return
    check_outputs(
        {
            "--out": arguments.out,
            "--report": arguments.report,
            "--checkpoint": arguments.checkpoint,
        },
        [arguments.data],
    )
    prepare_search()
    training = read_training(arguments)
    from pgm_facets.estimators.east import EAST
    from pgm_facets.readwrite.model_files import check_model_suffix

    for path in filter(None, [arguments.out, arguments.checkpoint]):
        check_model_suffix(path)
    model = search(EAST, training, arguments).model_
    with Delivery(arguments.out, arguments.report) as delivery:
        delivery.save_model(model, arguments.out)
        print_findings(model, training)
        if arguments.report is not None:
            from pgm_facets.display.report import write_report

            write = partial(write_report, model, training.data, sample_weight=training.weights)
            delivery.save("report", arguments.report, write)
    recall_layout(arguments)
