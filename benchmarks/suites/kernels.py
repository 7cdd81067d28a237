"""One EM iteration, two threads against one, and the first run's compilation."""

import math
from collections.abc import Callable, Iterator
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

from benchmarks.measure import isolated, timed
from benchmarks.others import fit_discrete_em
from benchmarks.ours import one_latent, search, warm_up, warmed
from benchmarks.selection import Dataset, Selection
from benchmarks.tables import Row, Table, at_least, holds

N_ROWS, N_COLUMNS, N_STATES = 20_000, 10, 5


def run(selection: Selection) -> Iterator[Table]:
    rows: list[Row] = []
    if selection.pick(["planted"], quick=["planted"]):
        rows += warmed(gaussian_iterations)
    if selection.pick(["vote"], quick=["vote"]):
        rows.append(warmed(categorical_iteration, selection.labelled("vote")))
    yield Table(
        "One EM iteration",
        rows,
        f"One latent with {N_STATES} states, one thread. The time is the difference between a long "
        "and a short run, per iteration, so that set-up cancels.",
    )
    if selection.pick(["image"]):
        yield _threads(selection.labelled("image"))
    if selection.pick(["planted"]):
        yield _first_run()


def _overlapping_clusters() -> pd.DataFrame:
    # The clusters overlap, so that EM is far from converged when it is stopped.
    rng = np.random.default_rng(0)
    means = rng.normal(scale=0.5, size=(N_STATES, N_COLUMNS))
    cells = means[rng.integers(N_STATES, size=N_ROWS)] + rng.normal(size=(N_ROWS, N_COLUMNS))
    return pd.DataFrame(cells).add_prefix("x")


def full_iteration_seconds() -> float:
    return _per_iteration(_our_em(_overlapping_clusters(), one_pouch=True), 10, 210)


def gaussian_iterations() -> list[Row]:
    data = _overlapping_clusters()
    cells = np.ascontiguousarray(data)

    def compare(form: str) -> Row:
        mixture = GaussianMixture(
            N_STATES, covariance_type=form, tol=0, init_params="random_from_data", random_state=0
        )
        theirs = _per_iteration(lambda n: mixture.set_params(max_iter=n).fit(cells).n_iter_, 5, 45)
        ours = _per_iteration(_our_em(data, one_pouch=form == "full"), 10, 210)
        return _row(f"{N_ROWS:,} x {N_COLUMNS}, {form}", ours, "GaussianMixture", theirs, goal=5)

    return [compare("diag"), compare("full")]


def categorical_iteration(dataset: Dataset) -> Row:
    data = dataset.read()[0].dropna()  # DiscreteEM drops incomplete rows

    def fit_theirs(n_iterations: int) -> int:
        fit_discrete_em(data, N_STATES, n_iterations)
        return n_iterations

    theirs = _per_iteration(fit_theirs, 1, 4, repeats=2)
    ours = _per_iteration(_our_em(data), 10, 2010)
    return _row(f"{dataset}, {len(data)} complete rows", ours, "DiscreteEM", theirs, goal=1000)


def _our_em(data: pd.DataFrame, one_pouch: bool = False) -> Callable[[int], int]:
    from pgm_facets import LatentTreeEM

    model = one_latent(data, one_pouch)

    def fit(n_iterations: int) -> int:
        estimator = LatentTreeEM(
            latent_card={"Y": N_STATES}, n_starts=1, max_iter=n_iterations, tol=0, random_state=0
        )
        return estimator.fit(model, data).n_iter_

    return fit


def _per_iteration(fit: Callable[[int], int], few: int, many: int, repeats: int = 5) -> float:
    """CPU seconds. `fit` takes a limit on iterations, and returns how many it ran."""
    fit(1)  # imports, and kernels from the cache
    seconds, iterations = dict.fromkeys((few, many), math.inf), {}
    with threadpool_limits(1):
        for limit in (few, many) * repeats:
            iterations[limit], cost = timed(fit, limit)
            seconds[limit] = min(seconds[limit], cost.cpu)
    if seconds[many] <= seconds[few] or iterations[many] <= iterations[few]:
        raise RuntimeError(f"The runs are too alike to subtract: {iterations=}, {seconds=}.")
    return (seconds[many] - seconds[few]) / (iterations[many] - iterations[few])


def _row(case: str, ours: float, peer: str, theirs: float, goal: int) -> Row:
    return {
        "case": case,
        "LatentTreeEM, CPU ms": 1000 * ours,
        "peer": peer,
        "peer, CPU ms": 1000 * theirs,
        "times faster": at_least(theirs / ours, goal),
    }


def _threads(dataset: Dataset) -> Table:
    one, two = search(dataset, n_jobs=1), search(dataset, n_jobs=2)
    is_same = (one.structure, one.n_states, one.bic) == (two.structure, two.n_states, two.bic)
    rows: list[Row] = [
        {"n_jobs": 1, "BIC": one.bic, **one.cost.cells()},
        {
            "n_jobs": 2,
            "BIC": two.bic,
            **two.cost.cells(),
            "times faster": at_least(one.cost.wall / two.cost.wall, 1.6, ".2f"),
            "same model": holds(is_same),
        },
    ]
    return Table(f"Two threads against one, on {dataset}", rows)


def _first_run() -> Table:
    with TemporaryDirectory() as folder:
        cold, cached = (isolated(warm_up, environment={"NUMBA_CACHE_DIR": folder}) for _ in "12")
    rows: list[Row] = [
        {"run": "first ever", **cold.cells(max_wall=45)},
        {"run": "next process", **cached.cells()},
    ]
    return Table("Compilation", rows, "A tiny search and a prediction, from an empty Numba cache.")
