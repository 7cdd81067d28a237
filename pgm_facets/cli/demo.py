"""`pgm-facets demo`."""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pgm_facets.cli.console import say, show
from pgm_facets.cli.findings import print_comparisons, print_findings
from pgm_facets.cli.outputs import Delivery, check_outputs
from pgm_facets.cli.searching import prepare_search
from pgm_facets.cli.training import Training
from pgm_facets.readwrite.atomic import atomic_write, check_writable

if TYPE_CHECKING:
    import pandas as pd

SUMMARY = "Find the facets of an election survey, and write a report."
USAGE = "[--out HTML] [--save-data CSV]"

_REPORT_NAME = "pgm-facets-demo.html"
_INTRODUCTION = """\
944 voters of the 1996 American National Election Study. They placed themselves and the candidates
from 1, extremely liberal, to 7, extremely conservative. Their vote is held out.
"""
_NAMES = {
    "PID": "Republican leaning",
    "selfLR": "own conservatism",
    "ClinLR": "Clinton's conservatism",
    "DoleLR": "Dole's conservatism",
    "age": "age",
    "TVnews": "TV news days",
    "educ": "education",
    "income": "income bracket",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="HTML", help=f"the report to write (default: {_REPORT_NAME})"
    )
    parser.add_argument(
        "--save-data", type=Path, metavar="CSV", help="also write the table, to try `find` on it"
    )


def run(arguments: argparse.Namespace) -> None:
    report = arguments.out or _default_report()
    check_outputs({"--out": report, "--save-data": arguments.save_data})
    show(_INTRODUCTION)
    prepare_search()
    from pgm_facets.analysis import Analysis
    from pgm_facets.estimators.finder import FacetFinder

    table = voters()
    training = Training(table.drop(columns="vote"), "auto", labels=table["vote"])
    finder = FacetFinder(random_state=0, show_progress=sys.stderr.isatty()).fit(training.data)
    print_findings(finder.model_, training)
    analysis = Analysis(finder.model_, table)
    print_comparisons(analysis, ["vote"])
    with Delivery() as delivery:
        write = partial(analysis.write_report, compare=["vote"], alternatives=finder.alternatives_)
        delivery.save("report", report, write)
        if arguments.save_data is not None:
            delivery.save("table", arguments.save_data, _write_voters)
    say("For a table of your own: pgm-facets find DATA")


def voters() -> "pd.DataFrame":
    """The public-domain extract in statsmodels, with names that read well after high and low."""
    from statsmodels.datasets import anes96

    codes = anes96.load_pandas().data.astype(int)
    table = codes[list(_NAMES)].rename(columns=_NAMES)
    return table.assign(vote=codes["vote"].map({0: "Clinton", 1: "Dole"}))


def _write_voters(path: Path) -> None:
    with atomic_write(path) as draft:
        voters().to_csv(draft, index=False, lineterminator="\n", compression=None)


def _default_report() -> Path:
    try:
        check_writable(_REPORT_NAME)
    except OSError:
        return Path(tempfile.mkdtemp(), _REPORT_NAME)
    return Path(_REPORT_NAME)
