"""`pgm-facets demo`."""

import argparse
import sys
import tempfile
from pathlib import Path

from pgm_facets.cli.findings import print_findings
from pgm_facets.cli.outputs import Delivery, check_outputs
from pgm_facets.cli.report import save_report
from pgm_facets.cli.training import Training
from pgm_facets.readwrite.atomic import check_writable

SUMMARY = "Find the facets of scikit-learn's wine data, and write a report."
USAGE = "[--out HTML]"

_REPORT_NAME = "pgm-facets-demo.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="HTML", help=f"the report to write (default: {_REPORT_NAME})"
    )


def run(arguments: argparse.Namespace) -> None:
    report = arguments.out or _default_report()
    check_outputs({"--out": report})
    print("Clustering 178 Italian wines by 13 measurements. Their cultivar is held out.\n")
    from sklearn.datasets import load_wine

    from pgm_facets.estimators.east import EAST

    data, cultivars = load_wine(return_X_y=True, as_frame=True)
    model = EAST(random_state=0, show_progress=sys.stderr.isatty()).fit(data).model_
    print_findings(model, Training(data, "auto", labels=cultivars.rename("cultivar")))
    with Delivery() as delivery:
        save_report(delivery, model, data, report)


def _default_report() -> Path:
    try:
        check_writable(_REPORT_NAME)
    except OSError:
        return Path(tempfile.mkdtemp(), _REPORT_NAME)
    return Path(_REPORT_NAME)
