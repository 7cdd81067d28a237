"""`pgm-facets fit`."""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from pgm_facets.cli import methods
from pgm_facets.cli.console import describe_error, say
from pgm_facets.cli.findings import print_findings
from pgm_facets.cli.outputs import check_outputs
from pgm_facets.cli.reading import add_data_arguments
from pgm_facets.cli.report import save_report
from pgm_facets.cli.scheduler import on_cluster
from pgm_facets.cli.training import Training, add_training_arguments, read_training

if TYPE_CHECKING:
    from pgm_facets.models.latent_tree import LatentTreeModel

SUMMARY = "Find the facets of a table, and save the model."
USAGE = "DATA --out MODEL [options]"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, required=True, metavar="MODEL", help="the model file: .json or .bif"
    )
    parser.add_argument("--report", type=Path, metavar="HTML", help="write a report as well")
    add_training_arguments(parser)
    group = parser.add_argument_group("search")
    group.add_argument("--seed", type=_seed, default=0, metavar="N", help="default: 0")
    group.add_argument(
        "--effort",
        type=int,
        choices=range(1, 6),
        default=2,
        metavar="N",
        help="from 1, the fastest, to 5, the most thorough (default: 2)",
    )
    group.add_argument(
        "--covariance-bound",
        choices=["relative", "published"],
        default="relative",
        help="the default is free of units; 'published' is that of Poon et al. (2013)",
    )
    group.add_argument(
        "--max-time", type=float, metavar="SECONDS", help="stop then, with the best model so far"
    )
    group.add_argument(
        "--checkpoint",
        type=Path,
        metavar="MODEL",
        help="keep the best model so far in this file; if it exists, resume from it",
    )
    group.add_argument(
        "--jobs", type=int, metavar="N", help="searches at once (default: all cores)"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="search on this Dask cluster")
    methods.add_arguments(parser)
    add_data_arguments(parser)


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    return int(text)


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
    training = read_training(arguments)
    from pgm_facets.readwrite.model_files import check_model_suffix

    for path in filter(None, [arguments.out, arguments.checkpoint]):
        check_model_suffix(path)
    with on_cluster(arguments.scheduler):
        model = _search(training, arguments)
    _save(model, arguments.out)
    print_findings(model, training)
    say(f"Wrote the model to {arguments.out}.")
    if arguments.missing:
        say("It does not hold the codes of --missing: give them to predict and report as well.")
    if arguments.report is not None:
        save_report(model, training.data, arguments.report, training.weights)


def _search(training: Training, arguments: argparse.Namespace) -> "LatentTreeModel":
    from pgm_facets.estimators.east import EAST

    search = EAST(
        categorical=training.categorical,
        covariance_bound=arguments.covariance_bound,
        effort=arguments.effort,
        random_state=arguments.seed,
        n_jobs=arguments.jobs,
        max_time=arguments.max_time,
        checkpoint=arguments.checkpoint,
        show_progress=sys.stderr.isatty(),
    )
    return search.fit(training.data, sample_weight=training.weights).model_


def _save(model: "LatentTreeModel", path: Path) -> None:
    try:
        model.save(path)
    except (OSError, ValueError) as error:
        # A full disk, or a name that BIF cannot hold, must not cost the search.
        spare = Path(tempfile.mkdtemp(), "model.json")
        model.save(spare)
        raise OSError(f"{describe_error(error)} The model is saved as {spare}.") from error
