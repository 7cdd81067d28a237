"""The flags that steer `FacetFinder`."""

import argparse
import csv
from collections.abc import Collection, Hashable
from typing import Any

from pgm_facets.cli.reading import add_weight_type_argument


def add_steering_arguments(parser: argparse.ArgumentParser) -> None:
    add_weight_type_argument(parser)
    group = parser.add_argument_group("steering")
    group.add_argument(
        "--n-facets", type=int, metavar="N", help="default: as many as differ and explain enough"
    )
    group.add_argument(
        "--n-clusters",
        type=_counts,
        metavar="N",
        help="exactly so many in every facet, or a number for each of --groups, as 2,3",
    )
    group.add_argument(
        "--no-shapes",
        action="store_true",
        help="plain Gaussians for all numbers; with --n-clusters and --n-facets 1, the classic "
        "latent class or profile model",
    )
    group.add_argument(
        "--max-clusters", type=int, default=8, metavar="N", help="in any facet (default: 8)"
    )
    group.add_argument(
        "--min-cluster-size",
        type=_size,
        metavar="SIZE",
        help="rows, as 50, or a share, as 0.05 or 5%% (default: 2%%, unless it stands apart)",
    )
    group.add_argument(
        "--groups",
        nargs="+",
        action="append",
        default=[],
        metavar="COL,COL",
        help="sets of columns that each get a facet, such as a1,a2,a3 b1,b2,b3",
    )


def _counts(text: str) -> int | list[int]:
    try:
        counts = [int(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} should be like 3 or 2,3") from None
    return counts[0] if len(counts) == 1 else counts


def _size(text: str) -> float:
    try:
        if text.endswith("%") and 0 <= (percent := float(text[:-1])) < 100:
            return percent / 100
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} should be like 50, 0.05 or 5%") from None


def read_steering(arguments: argparse.Namespace, names: Collection[Hashable]) -> dict[str, Any]:
    """The arguments of `FacetFinder`, for a table with the columns `names`."""
    groups = [group for entries in arguments.groups for group in _groups(entries, names)]
    return {
        "n_facets": arguments.n_facets,
        "n_clusters": arguments.n_clusters,
        "shapes": not arguments.no_shapes,
        "max_clusters": arguments.max_clusters,
        "min_cluster_size": arguments.min_cluster_size,
        "groups": groups or None,
        "weight_type": arguments.weight_type,
    }


def _groups(entries: list[str], names: Collection[Hashable]) -> list[list[str]]:
    """After one --groups, plain names are one group, and lists with commas are a group each."""
    if all(entry in names or "," not in entry for entry in entries):
        return [entries]
    return [[name.strip() for name in row if name.strip()] for row in csv.reader(entries)]
