"""Measure speed and quality, and print each figure beside its target as Markdown."""

import argparse
import sys
import time
import traceback
from importlib import import_module
from pathlib import Path

from benchmarks.machine import describe_machine
from benchmarks.published import TABLE_6_METHODS
from benchmarks.selection import Selection
from benchmarks.tables import Target

# Modules of benchmarks.suites, in the order in which they run.
SUITES = (
    "finder",
    "unseen",
    "hidden",
    "rules",
    "pltm_east",
    "paper",
    "folds",
    "peers",
    "kernels",
    "vectors",
    "wide",
    "tall",
    "networks",
    "table_6",
    "saliency",
    "clusterings",
    "hierarchy",
    "coverage",
    "study",
    "delivery",
    "three_step",
    "unusual",
    "imputation",
    "scores",
)


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("folder", type=Path, help="holds labelled/, folds/ and unlabelled/")
    parser.add_argument("--quick", action="store_true", help="run only the small cases")
    parser.add_argument(
        "--only", nargs="+", choices=SUITES, metavar="SUITE", help=f"of {', '.join(SUITES)}"
    )
    parser.add_argument(
        "--data",
        nargs="+",
        default=(),
        metavar="NAME",
        help="run only the cases on these data sets, such as wine, image or planted",
    )
    parser.add_argument(
        "--methods",
        nargs="+",
        choices=TABLE_6_METHODS,
        default=(),
        metavar="METHOD",
        help=f"run only these columns of table_6, of {', '.join(TABLE_6_METHODS)}",
    )
    options = parser.parse_args(arguments)
    if not (options.folder / "labelled").is_dir():
        parser.error(f"{options.folder} has no labelled/ folder")
    return options


def main(arguments: list[str] | None = None) -> int:
    """Run the suites. A missed target is a result; only a suite that breaks fails the command."""
    options = parse(arguments)
    selection = Selection(
        options.folder, options.quick, tuple(options.data), tuple(options.methods)
    )
    start = time.perf_counter()
    print(describe_machine(), flush=True)

    targets: list[Target] = []
    broken = []
    for suite in options.only or SUITES:
        try:
            for table in import_module(f"benchmarks.suites.{suite}").run(selection):
                if table.rows:
                    print(f"\n{table}", flush=True)
                    targets += table.targets
        except Exception:  # the other suites' minutes are still worth having
            traceback.print_exc()
            broken.append(suite)

    met, seconds = sum(target.met for target in targets), time.perf_counter() - start
    print(f"\n{met} of {len(targets)} targets met. The run took {seconds:.0f} s.")
    if broken:
        print(f"These suites broke off, and their targets are not counted: {', '.join(broken)}.")
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main())
