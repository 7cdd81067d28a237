"""The M-steps of leaves whose states share parameters: a tied covariance, and effects that add up.

A leaf's `design[covariate, state]` says what each state of its parent stands for. Under a cross of
facets the covariates are indicators of their clusters. The leaf is then a generalised linear model
of the expected counts, with an intercept: linear for a pouch, and log-linear for a table.
"""

import math

import numpy as np

from .compiler import inner_loop, subroutine
from .ordinal import LEAST_SHARE, solve
from .products import Floats, Ints

_MOST_STEPS = 100
#: Newton's method stops after a step that moves no logit by more than this.
_LAST_STEP = 1e-4
#: A step that moves no logit by more than this is sure to gain; longer ones are damped.
_SAFE_STEP = 0.7
#: Keeps the equations solvable when a cluster has lost all its rows.
_RIDGE = 1e-11


@inner_loop
def _covariate(design: Ints, n_states: int, covariate: int, state: int) -> float:
    """Covariate 0 is the intercept."""
    return 1.0 if covariate == 0 else float(design[(covariate - 1) * n_states + state])


@subroutine
def tie_pouch(moments: Floats, first: int, sizes: Floats, p: int, design: Ints) -> None:
    """Give all states one covariance and, if there is a design, means that follow it.

    `moments` holds each state's E[z z'] from `first` on, and `sizes[state]` its expected rows.
    """
    n_states, width = len(sizes), (p + 1) ** 2
    n_terms, total = 1 + len(design) // n_states, 1e-300
    means, system = np.zeros((n_states, p)), np.zeros((n_terms + 1, n_terms))
    for state in range(n_states):
        total += sizes[state]
        for i in range(p):
            means[state, i] = moments[first + state * width + i + 1]
    for i in range(p if len(design) else 0):  # weighted least squares, a column at a time
        for a in range(n_terms):
            for b in range(a + 1):
                system[a, b] = _RIDGE * total * (a == b)
            system[n_terms, a] = 0.0
            for state in range(n_states):
                weight = sizes[state] * _covariate(design, n_states, a, state)
                system[n_terms, a] += weight * means[state, i]
                for b in range(a + 1):
                    system[a, b] += weight * _covariate(design, n_states, b, state)
        solve(system, n_terms)
        for state in range(n_states):
            means[state, i] = 0.0
            for a in range(n_terms):
                means[state, i] += system[n_terms, a] * _covariate(design, n_states, a, state)

    for i in range(p):
        for j in range(i + 1):
            covariance = 0.0  # E[(x_i - mean_i) (x_j - mean_j)] over all states
            for state in range(n_states):
                at, mean_i, mean_j = first + state * width, means[state, i], means[state, j]
                product = moments[at + (i + 1) * (p + 1) + j + 1] + mean_i * mean_j
                product -= mean_i * moments[at + j + 1] + mean_j * moments[at + i + 1]
                covariance += sizes[state] / total * product
            for state in range(n_states):
                at, product = first + state * width, covariance + means[state, i] * means[state, j]
                moments[at + (i + 1) * (p + 1) + j + 1] = product
                moments[at + (j + 1) * (p + 1) + i + 1] = product
    for state in range(n_states):
        for i in range(p):
            at = first + state * width
            moments[at + i + 1] = moments[at + (i + 1) * (p + 1)] = means[state, i]


@subroutine
def _terms(design: Ints, n_states: int, n_levels: int, is_ordinal: bool) -> Floats:
    """[state * level, term]: the logits are these times the coefficients."""
    n_covariates, n_scores = len(design) // n_states, 1 if is_ordinal else n_levels - 1
    terms = np.zeros((n_states * n_levels, n_levels - 1 + n_covariates * n_scores))
    for state in range(n_states):
        for level in range(1, n_levels):
            cell = state * n_levels + level
            terms[cell, level - 1] = 1.0
            for covariate in range(n_covariates):
                term = n_levels - 1 + covariate * n_scores + (0 if is_ordinal else level - 1)
                terms[cell, term] = design[covariate * n_states + state] * (
                    level if is_ordinal else 1
                )
    return terms


@subroutine
def fit_log_linear(
    table: Floats, first: int, n_states: int, width: int, n_ordered: int, design: Ints
) -> None:
    """Replace positive counts [state, width] by the model's. Each state keeps its total.

    With `n_ordered` levels, only these are fitted, and each covariate has one slope along them.
    Otherwise it has an effect on each category. The likelihood is concave: Newton's method.
    """
    n_levels = n_ordered or width
    terms = _terms(design, n_states, n_levels, n_ordered > 0)
    n_cells, n_terms = terms.shape
    logits, shares, changes = np.zeros(n_cells), np.zeros(n_cells), np.zeros(n_cells)
    sizes, centre = np.zeros(n_states), np.zeros(n_terms)
    for cell in range(n_cells):
        sizes[cell // n_levels] += table[first + cell // n_levels * width + cell % n_levels]
    reach = math.inf
    for step in range(_MOST_STEPS):
        for start in range(0, n_cells, n_levels):
            peak, mass = -math.inf, 0.0
            for cell in range(start, start + n_levels):
                peak = max(peak, logits[cell])
            for cell in range(start, start + n_levels):
                shares[cell] = math.exp(logits[cell] - peak)
                mass += shares[cell]
            for cell in range(start, start + n_levels):
                shares[cell] /= mass
        if reach < _LAST_STEP or step == _MOST_STEPS - 1:
            break

        system = np.zeros((n_terms + 1, n_terms))  # the information, and under it the score
        for state in range(n_states):
            start = state * n_levels
            for a in range(n_terms):
                centre[a] = 0.0
                for cell in range(start, start + n_levels):
                    centre[a] += shares[cell] * terms[cell, a]
                system[a, a] += _RIDGE * sizes[state]
                for cell in range(start, start + n_levels):
                    deviation = terms[cell, a] - centre[a]
                    system[n_terms, a] += table[first + state * width + cell - start] * deviation
                    for b in range(a + 1):
                        expected = sizes[state] * shares[cell]
                        system[a, b] += expected * deviation * (terms[cell, b] - centre[b])
        solve(system, n_terms)

        reach = 0.0
        for start in range(0, n_cells, n_levels):
            mean = 0.0
            for cell in range(start, start + n_levels):
                changes[cell] = 0.0
                for a in range(n_terms):
                    changes[cell] += terms[cell, a] * system[n_terms, a]
                mean += shares[cell] * changes[cell]
            for cell in range(start, start + n_levels):
                if shares[cell] * math.exp(min(changes[cell] - mean, 500.0)) > _RIDGE:
                    reach = max(reach, abs(changes[cell] - mean))
        length = 1.0 if reach < _SAFE_STEP else math.log1p(reach) / reach
        for cell in range(n_cells):
            logits[cell] += length * changes[cell]

    for cell in range(n_cells):
        state = cell // n_levels
        table[first + state * width + cell % n_levels] = sizes[state] * max(
            shares[cell], LEAST_SHARE
        )
