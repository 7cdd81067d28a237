"""Search the same tables with two commits, side by side, and compare their costs and BIC."""

import argparse
import io
import pickle
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any, NamedTuple

from benchmarks.machine import describe_machine
from benchmarks.measure import Cost, isolated, timed
from benchmarks.planted import plant
from benchmarks.published import PLTM_EAST
from benchmarks.selection import Dataset, Selection
from benchmarks.suites import tall, wide
from benchmarks.suites.pltm_east import OPTIONS
from benchmarks.tables import Row, Table

REPOSITORY = Path(__file__).parents[1]
MIXED = ("College", "attrition", "credit_data", "NMES1988")
GROUPS = {"everyday": (*MIXED, "jester", "plants"), "mixed": MIXED, "small": tuple(PLTM_EAST)}


class PlantedTable(NamedTuple):
    """Stands in for a `Dataset`."""

    n_rows: int
    n_columns: int
    n_facets: int

    def __str__(self) -> str:
        return f"planted-{self.n_rows}x{self.n_columns}"

    def read(self) -> tuple[Any, None]:
        return plant(*self).data, None


Source = Dataset | PlantedTable
PLANTED = {
    "wide": PlantedTable(*wide.SMALL),
    "widest": PlantedTable(*wide.LARGE),
    "tall": PlantedTable(*tall.SMALL),
    "tallest": PlantedTable(*tall.LARGE),
}


class Fit(NamedTuple):
    cost: Cost
    bic: float
    n_rows: int


@dataclass(frozen=True)
class Side:
    """An estimator of one commit, whose package lies in `folder`."""

    folder: Path
    estimator: str
    n_jobs: int

    def __str__(self) -> str:
        return f"`{self.estimator}(n_jobs={self.n_jobs})` of {self.folder.name[:7]}"

    @classmethod
    def of(cls, text: str, scratch: Path) -> "Side":
        """From COMMIT[:ESTIMATOR[:N_JOBS]]."""
        commit, estimator, n_jobs = [*text.split(":"), "", ""][:3]
        return cls(export(commit, scratch), estimator or "EAST", int(n_jobs or 1))

    def fit(self, dataset: Source, seed: int, options: dict, reuse: bool) -> Fit:
        """In a process of its own. The figures are kept beside the package."""
        kept = self.folder / f"{self.estimator}-{self.n_jobs}-{dataset}-{seed}.pickle"
        if not (reuse and kept.exists()):
            kept.write_bytes(pickle.dumps(tuple(isolated(_fit, self, dataset, seed, **options))))
        return Fit(*pickle.loads(kept.read_bytes()))


def export(commit: str, scratch: Path, repository: Path = REPOSITORY) -> Path:
    """A folder that holds the commit's package. Its compiled kernels stay there for later runs."""

    def git(*arguments: str) -> bytes:
        return subprocess.check_output(["git", "-C", repository, *arguments])

    folder = scratch / git("rev-parse", "--verify", f"{commit}^{{commit}}").decode().strip()
    if not folder.exists():
        with tarfile.open(fileobj=io.BytesIO(git("archive", commit, "pgm_facets"))) as archive:
            archive.extractall(folder, filter="data")
    return folder


def _warm_up(side: Side) -> Any:
    """Import the side's package and load its kernels; return its estimator."""
    sys.path.insert(0, str(side.folder))
    import pgm_facets

    if not Path(pgm_facets.__file__).is_relative_to(side.folder):
        raise ImportError(f"{pgm_facets.__file__} was imported in place of {side}.")
    estimator = getattr(pgm_facets, side.estimator)
    estimator(effort=1, random_state=0, show_progress=False).fit(plant(120, 6, 1).data)
    return estimator


def _compile(side: Side) -> Cost:
    return timed(_warm_up, side)[1]


def _fit(side: Side, dataset: Source, seed: int, **options: Any) -> Fit:
    search = _warm_up(side)(random_state=seed, n_jobs=side.n_jobs, show_progress=False, **options)
    data, _ = dataset.read()
    fitted, cost = timed(search.fit, data)
    return Fit(cost, float(fitted.model_.bic_score(data)), len(data))


def locate(name: str, folder: Path) -> tuple[Source, dict]:
    """A table by its name, and its options: the small ones have those of pltm-east."""
    if name in PLANTED:
        return PLANTED[name], {}
    selection = Selection(folder)
    places = (
        Dataset(folder / "everyday" / f"{name}.csv"),
        selection.labelled(name),
        selection.unlabelled(name),
        selection.fold(name),
    )
    for dataset in places:
        if dataset.path.exists():
            return dataset, OPTIONS if name in PLTM_EAST else {}
    raise FileNotFoundError(f"{folder} has no table named {name}.")


def compare(runs: dict[str, list[tuple[Fit, Fit]]]) -> Iterator[Row]:
    """A row for each table, from its (old, new) fits, and one for all."""
    ratios, changes = [], []
    for name, pairs in runs.items():
        old, new = map(_mean, zip(*pairs, strict=True))
        ratios.append(old.cost.cpu / new.cost.cpu)
        changes.append((new.bic - old.bic) / new.n_rows)
        yield {
            "data": name,
            "CPU s": f"{old.cost.cpu:.2f} → {new.cost.cpu:.2f}",
            "times less CPU": f"{ratios[-1]:.1f}",
            "wall s": f"{old.cost.wall:.2f} → {new.cost.wall:.2f}",
            "times less wall": f"{old.cost.wall / new.cost.wall:.2f}",
            "peak MB": f"{old.cost.peak:,.0f} → {new.cost.peak:,.0f}",
            "BIC": f"{old.bic:,.1f} → {new.bic:,.1f}",
            "change a row": f"{changes[-1]:+.3f}",
        }
    yield {
        "data": "mean (geometric for CPU)",
        "times less CPU": f"{geometric_mean(ratios):.1f}",
        "change a row": f"{fmean(changes):+.3f}",
    }


def _mean(fits: tuple[Fit, ...]) -> Fit:
    cost = Cost(*map(fmean, zip(*(fit.cost for fit in fits), strict=True)))
    return Fit(cost, fmean(fit.bic for fit in fits), fits[0].n_rows)


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.commits", description=__doc__)
    parser.add_argument("folder", type=Path, help="holds everyday/, labelled/ and the others")
    parser.add_argument("old", help="COMMIT[:ESTIMATOR[:N_JOBS]]; by default EAST on one core")
    parser.add_argument("new", help="likewise, such as HEAD, HEAD:FacetFinder or HEAD:EAST:2")
    named = ", ".join([*GROUPS, *PLANTED])
    parser.add_argument("--data", nargs="+", default=["everyday"], help=f"tables, or {named}")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--scratch", type=Path, help="keep packages, kernels and figures here")
    parser.add_argument("--reuse", action="store_true", help="the figures that --scratch holds")
    return parser.parse_args(arguments)


def main(arguments: list[str] | None = None) -> None:
    options = parse(arguments)
    names = [name for given in options.data for name in GROUPS.get(given, [given])]
    tables = {name: locate(name, options.folder) for name in names}
    print(describe_machine(), flush=True)
    with tempfile.TemporaryDirectory() as temporary:
        scratch = (options.scratch or Path(temporary)).resolve()
        old, new = (Side.of(text, scratch) for text in (options.old, options.new))
        for side in (old, new):  # apart, or compiling would raise the peak memory
            print(f"Start of {side}: {isolated(_compile, side).cpu:.1f} CPU s", flush=True)
        runs: dict[str, list[tuple[Fit, Fit]]] = {name: [] for name in tables}
        for name, (dataset, settings) in tables.items():
            for seed in options.seeds:  # the sides take turns, so both meet the same load
                case = (dataset, seed, settings, options.reuse)
                runs[name].append((old.fit(*case), new.fit(*case)))
    note = f"Means over the seeds {', '.join(map(str, options.seeds))}."
    print(f"\n{Table(f'{old} → {new}', list(compare(runs)), note)}")


if __name__ == "__main__":
    main()
