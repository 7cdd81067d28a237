"""What `find --compare y --workbook` adds to its search, on a table of many facets."""

import contextlib
import io
import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.measure import timed
from benchmarks.selection import Selection
from benchmarks.tables import Row, Table, at_most
from pgm_facets import LatentTreeModel, cli
from pgm_facets.engine.warm_up import load_kernels

N_ROWS, N_FACETS, N_QUICK_FACETS, N_COLUMNS_EACH = 2_000, 40, 4, 5
TIE = 0.3  # how often a facet copies an earlier one


def planted(n_facets: int, kind: str) -> pd.DataFrame:
    """Three clusters to a facet. The outcome y follows the first."""
    rng, columns = np.random.default_rng(0), {}
    clusters = rng.integers(3, size=(n_facets, N_ROWS))
    for facet, own in enumerate(clusters):
        own[:] = np.where(rng.random(N_ROWS) < TIE, clusters[facet // 2], own)
        for item in range(N_COLUMNS_EACH):
            values = rng.normal(1.7 + 1.3 * rng.permutation(3)[own], 0.8)
            is_answer = kind == "five-point answers"
            columns[f"f{facet}_{item}"] = (
                values.round().clip(1, 5) if is_answer else values.round(2)
            )
    return pd.DataFrame(columns).assign(y=rng.normal(clusters[0]))


def measure(n_facets: int, kind: str, folder: Path) -> Row:
    planted(n_facets, kind).to_csv(folder / "table.csv", index=False)
    words = ["find", str(folder / "table.csv"), "--out", str(folder), "--overwrite"]
    words += ["--compare", "y", "--workbook", str(folder / "table.xlsx")]
    search, costs = cli.find.search, []

    def timed_search(*arguments: object, **options: object) -> object:
        finder, cost = timed(search, *arguments, **options)
        costs.append(cost)
        return finder

    quiet = contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO())
    with patch.object(cli.find, "search", timed_search), quiet[0], quiet[1]:
        status, whole = timed(cli.main, words)
    if status:
        raise RuntimeError(f"pgm-facets {' '.join(words)} failed.")
    return {
        "columns": kind,
        "facets found": len(LatentTreeModel.load(folder / "table-model.json").facets),
        "search, s": costs[0].wall,
        "command, s": whole.wall,
        "command's CPU, s": whole.cpu,
        "command / search": at_most(whole.wall / costs[0].wall, 3),
    }


def run(selection: Selection) -> Iterator[Table]:
    if not selection.pick(["planted"], ["planted"]):
        return
    for name in ("analysis", "display.report", "display.workbook", "estimators.finder"):
        import_module(f"pgm_facets.{name}")
    load_kernels()
    n_facets = N_QUICK_FACETS if selection.quick else N_FACETS
    with tempfile.TemporaryDirectory() as folder:
        rows = [measure(n_facets, k, Path(folder)) for k in ("five-point answers", "measurements")]
    yield Table(
        "The report, the comparisons and the workbook",
        rows,
        f"{N_ROWS:,} rows and {n_facets * N_COLUMNS_EACH} columns of {n_facets} facets. Imports "
        "are not timed.",
    )
