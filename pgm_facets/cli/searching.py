"""The search as `find` and `fit` run it: its flags, and the estimator's arguments from them."""

import argparse
import atexit
import gc
import sys
from pathlib import Path
from typing import Any

from pgm_facets.cli.scheduler import on_cluster
from pgm_facets.cli.training import Training

_YOUNG_COLLECTIONS_PER_FULL = 200


def add_search_arguments(parser: argparse.ArgumentParser, *, smoothing: str) -> None:
    """`smoothing` is that flag's default."""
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
        "--smoothing",
        type=_smoothing,
        default=_smoothing(smoothing),
        metavar="ROWS",
        help="pseudo-counts for each cell of the model's tables, so that new rows are predicted "
        f"better: a number, auto or none (default: {smoothing})",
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


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    return int(text)


def _smoothing(text: str) -> float | str | None:
    if text in ("auto", "none"):
        return None if text == "none" else text
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number, auto or none") from None


def prepare_search() -> None:
    """Shorten the wait: on a first run, compiling goes on during the imports and the reading.

    Imports and the compiler make a million objects that are never garbage. Searching all of them
    now and then, and once more at exit, would take a fifth of a short command's time.
    """
    gc.set_threshold(*gc.get_threshold()[:2], _YOUNG_COLLECTIONS_PER_FULL)
    atexit.register(gc.freeze)
    from pgm_facets.engine.warm_up import start_compiling

    start_compiling()


def search(
    estimator: type,
    training: Training,
    arguments: argparse.Namespace,
    **steering: Any,
) -> Any:
    """The fitted estimator. `steering` holds the arguments that only it has."""
    options = {
        "categorical": training.categorical,
        "ordinal": training.ordinal or None,
        "codebook": training.codebook,
        "smoothing": arguments.smoothing,
        "covariance_bound": arguments.covariance_bound,
        "effort": arguments.effort,
        "random_state": arguments.seed,
        "n_jobs": arguments.jobs,
        "max_time": arguments.max_time,
        "checkpoint": arguments.checkpoint,
        "show_progress": sys.stderr.isatty(),
    }
    with on_cluster(arguments.scheduler):
        return estimator(**options, **steering).fit(training.data, sample_weight=training.weights)
