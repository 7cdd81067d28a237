"""From the log joint densities of a flat mixture to its posteriors."""

from .compiler import inner_loop
from .lanes import ROW_LANES, exp, fill, load, log, maximum, store, total
from .products import Floats


@inner_loop
def normalise(joint: Floats, weights: Floats, start: int, n_rows: int) -> float:
    """Turn `joint[cluster, row]` into posteriors; return the weighted log-likelihood.

    `weights[0, start + row]` goes with `joint[:, row]`.
    """
    log_likelihood = fill(0.0)
    for i in range(0, n_rows, ROW_LANES):
        peak, mass = load(joint, 0, i), fill(0.0)
        for k in range(1, len(joint)):
            peak = maximum(load(joint, k, i), peak)
        for k in range(len(joint)):
            density = exp(load(joint, k, i) - peak)
            store(joint, k, i, density)
            mass += density
        inverse = 1.0 / mass
        for k in range(len(joint)):
            store(joint, k, i, load(joint, k, i) * inverse)
        log_likelihood += load(weights, 0, start + i) * (peak + log(mass))
    return total(log_likelihood)


@inner_loop
def weigh(posteriors: Floats, weights: Floats, start: int, n_rows: int) -> None:
    """posteriors[cluster, row] *= weights[0, start + row]."""
    for k in range(len(posteriors)):
        for i in range(0, n_rows, ROW_LANES):
            store(posteriors, k, i, load(posteriors, k, i) * load(weights, 0, start + i))
