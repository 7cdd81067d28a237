"""Inference and EM on pgmpy's example networks, against pyAgrum and pgmpy, on one core."""

import gzip
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import isolated
from benchmarks.selection import Selection
from benchmarks.tables import Row, Table, at_least, at_most

ONE_CORE = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
N_CASES, N_ROWS, MANY_ROWS, MISSING = 50, 500, 20_000, 0.2
N_ITERATIONS = 20


def run(selection: Selection) -> Iterator[Table]:
    names = selection.pick(["alarm", "insurance", "hepar2"], quick=["alarm"])
    note = f"CPU ms for each of {N_CASES} cases, with the junction tree built beforehand."
    rows = [row for name in names for row in isolated(_marginals, name, environment=ONE_CORE)]
    yield Table("All marginals of one case", rows, note)
    note = (
        f"CPU s on {N_ROWS} rows. Against pyAgrum, a fifth of the cells are missing; pgmpy takes "
        "no missing cells, so it gets one latent. The peers' setting up is not counted; ours is."
    )
    yield Table("One EM iteration", [isolated(_em, n, environment=ONE_CORE) for n in names], note)
    note = "Memory is the peak of a whole fit, less the encoded table and two numbers a row."
    rows = [isolated(_growth, name, environment=ONE_CORE) for name in names]
    yield Table("EM on ten times the rows", rows, note)


def _load(name: str):
    """The network for us, and for pyAgrum."""
    import pyagrum

    from pgm_facets import HybridBayesianNetwork

    pyagrum.setNumberOfThreads(1)
    packed = files("pgmpy") / "utils" / "example_models" / f"{name}.bif.gz"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{name}.bif")
        path.write_bytes(gzip.decompress(packed.read_bytes()))
        return HybridBayesianNetwork.load(path), pyagrum.loadBN(str(path))


def _seconds(function: Callable, *args, repeats: int = 1) -> float:
    """The least CPU time of some calls."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        function(*args)
        times.append(time.process_time() - start)
    return min(times)


def _with_missing_cells(network, n_rows: int, share: float = MISSING) -> pd.DataFrame:
    rows = network.simulate(n_rows, seed=0)
    return rows.mask(np.random.default_rng(0).random(rows.shape) < share)


def _marginals(name: str) -> list[Row]:
    import pyagrum

    from pgm_facets import HuginPropagation

    network, theirs = _load(name)
    hugin, lazy = HuginPropagation(network), pyagrum.LazyPropagation(theirs)

    def ours(evidence: dict) -> list:
        hidden = [node for node in network if node not in evidence]
        return [f.values for f in hugin.query(hidden, evidence, joint=False).values()]

    def pyagrums(evidence: dict) -> list:
        lazy.setEvidence(evidence)
        lazy.makeInference()
        return [lazy.posterior(node) for node in network if node not in evidence]

    def milliseconds(solve: Callable, cases: list[dict]) -> float:
        return _seconds(lambda: list(map(solve, cases)), repeats=3) * 1e3 / len(cases)

    rows: list[Row] = []
    for observed in (0.1, 0.5):
        table = _with_missing_cells(network, N_CASES, 1 - observed)
        cases = [row.dropna().to_dict() for _, row in table.iterrows()]
        pairs = zip(ours(cases[0]), pyagrums(cases[0]), strict=True)
        difference = max(np.abs(a - b.toarray()).max() for a, b in pairs)
        us, them = (milliseconds(solve, cases) for solve in (ours, pyagrums))
        row: Row = {"network": name, "observed": f"{observed:.0%}", "ours": us, "pyAgrum": them}
        rows.append(row | {"ratio": at_least(them / us, 1), "difference": f"{difference:.0e}"})
    return rows


def _our_iteration(network, rows: pd.DataFrame, n_iterations: int = N_ITERATIONS) -> float:
    """A whole fit, with its checks and encoding, shared out over its iterations."""
    from pgm_facets import NetworkEM

    em = NetworkEM(warm_start=True, max_iter=n_iterations, tol=0, show_progress=False)
    return _seconds(em.fit, network, rows, repeats=2) / em.n_iter_


def _their_iteration(fit: Callable[[int], object]) -> float:
    """What each iteration after the first adds."""
    return (_seconds(fit, 3) - _seconds(fit, 1)) / 2


def _em(name: str) -> Row:
    import pyagrum
    from pgmpy.models import DiscreteBayesianNetwork
    from pgmpy.parameter_estimator import DiscreteEM

    network, theirs = _load(name)
    rows = _with_missing_cells(network, N_ROWS)
    latent = max(network, key=network.out_degree)
    complete = network.simulate(N_ROWS, seed=0).drop(columns=latent)

    def pyagrums(n_iterations: int) -> None:
        learner = pyagrum.BNLearner(rows.astype(object).fillna("?"), theirs, ["?"])
        learner.setNumberOfThreads(1)
        learner.useSmoothingPrior(1e-3)  # without it, a parent state that no row has is an error
        learner.useEM(1e-12)
        learner.EMsetMaxIter(n_iterations)
        learner.learnParameters(theirs.dag())

    def pgmpys(n_iterations: int) -> None:
        card = {latent: network.get_cardinality(latent)}
        em = DiscreteEM(latent_card=card, max_iter=n_iterations, seed=0, show_progress=False)
        em.fit(DiscreteBayesianNetwork(network.edges, {latent}), complete.astype(str))

    us, them = _our_iteration(network, rows), _their_iteration(pyagrums)
    row: Row = {"network": name, "ours": f"{us:.4f}", "pyAgrum": them}
    row["ratio"] = at_least(them / us, 50, ",.0f")
    network.latents = {latent}
    us, them = _our_iteration(network, complete), _their_iteration(pgmpys)
    row |= {"ours, one latent": f"{us:.4f}", "pgmpy": them}
    return row | {"its ratio": at_least(them / us, 50, ",.0f")}


def _growth(name: str) -> Row:
    from pgm_facets import NetworkEM

    network, _ = _load(name)
    seconds, megabytes = [], []
    for n_rows in (MANY_ROWS, 10 * MANY_ROWS):
        rows = _with_missing_cells(network, n_rows)
        seconds.append(_our_iteration(network, rows, 2))
        tracemalloc.start()
        NetworkEM(warm_start=True, max_iter=1, show_progress=False).fit(network, rows)
        held = 8 * (rows.size + 2 * n_rows)  # the cells, and each row's weight and likelihood
        megabytes.append((tracemalloc.get_traced_memory()[1] - held) / 1e6)
        tracemalloc.stop()
    return {
        "network": name,
        f"s at {MANY_ROWS:,}": seconds[0],
        f"s at {10 * MANY_ROWS:,}": seconds[1],
        "growth": at_most(seconds[1] / seconds[0], 12),
        f"MB at {MANY_ROWS:,}": megabytes[0],
        f"MB at {10 * MANY_ROWS:,}": at_most(megabytes[1], 2 * megabytes[0]),
    }
