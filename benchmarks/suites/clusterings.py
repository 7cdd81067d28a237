"""IndependentClusterings, on the two simulations of the paper that proposes the method."""

from collections.abc import Iterator

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks.measure import isolated, timed
from benchmarks.selection import Selection
from benchmarks.simulations import independent_clusterings, load_kernels
from benchmarks.tables import Row, Table, at_least, at_most

# By (experiment, noise columns): our samples, and the paper's share with every subset right.
CASES = {(1, 2): (100, 95.6), (2, 2): (100, 99.7), (1, 49): (10, 92.5)}
LEAST_RIGHT = {(1, 2): 90, (2, 2): 96}
LEAST_ARI = {(2, 2): (0.98, 0.88)}
MOST_SECONDS = 10


def simulate(experiment: int, n_noise: int) -> Row:
    from pgm_facets import IndependentClusterings

    load_kernels(IndependentClusterings)
    case = experiment, n_noise
    n_samples, published = CASES[case]
    n_right, agreements, seconds = 0, [], []
    for seed in range(n_samples):
        data, labels = independent_clusterings(experiment, seed, n_noise=n_noise)
        model, cost = timed(IndependentClusterings(random_state=seed).fit, data)
        truth = [[f"Y{t}1", f"Y{t}2"] for t in range(1, len(labels) + 1)]
        n_right += sorted(model.subsets_) == truth
        found = model.labels_.to_numpy().T
        agreements.append([max(adjusted_rand_score(true, own) for own in found) for true in labels])
        seconds.append(cost.cpu)
    goals = dict(enumerate(LEAST_ARI.get(case, ())))
    return {
        "experiment": experiment,
        "columns": data.shape[1],
        "samples": n_samples,
        "all right": at_least(n_right, LEAST_RIGHT[case], "d") if case in LEAST_RIGHT else n_right,
        "paper": f"{published}%",
        "slowest fit, CPU s": at_most(max(seconds), MOST_SECONDS, ".2f"),
    } | {
        f"ARI {t + 1}": at_least(ari, goals[t], ".3f") if goals else float(ari)
        for t, ari in enumerate(np.mean(agreements, axis=0))
    }


def run(selection: Selection) -> Iterator[Table]:
    cases = [(2, 2)] if selection.quick and not selection.names else CASES
    is_wanted = selection.pick(["clusterings"], quick=["clusterings"])
    yield Table(
        "Independent clusterings",
        [isolated(simulate, *case) for case in cases if is_wanted],
        "Samples of 200 rows, with one redundant column and 2 or 49 of noise. A sample is all "
        "right if the subsets are exactly the true ones, with none besides. ARI t is the mean "
        "adjusted Rand index between true clustering t and the closest one found.",
    )
