"""Slow, obvious inference by enumeration, and random models to try it on.

Evidence is a dict from column or latent names to state names or numbers; NaN is unobserved.
"""

import itertools

import numpy as np
import pandas as pd
from pgmpy.factors.discrete import TabularCPD
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from pgm_facets import ConditionalGaussianCPD, LatentTreeModel, Pouch


def random_model(seed, *, n_latents=None, n_leaves=None, continuous=0.5, max_states=3):
    """A random tree. `continuous` is the chance that a leaf is a pouch of one to three columns.

    Latents are Y1, Y2, ... with states C1, C2, ...; any of them may be the root. Each gets a leaf
    while the leaves last. Categorical columns are d0, d1, ..., continuous ones x0, x1, ...
    """
    rng = np.random.default_rng(seed)
    n_latents = n_latents or int(rng.integers(1, 5))
    n_leaves = n_leaves or n_latents + int(rng.integers(1, 4))
    latents = [f"Y{i + 1}" for i in range(n_latents)]
    states = {y: [f"C{j + 1}" for j in range(rng.integers(2, max_states + 1))] for y in latents}
    order = [latents[i] for i in rng.permutation(n_latents)]
    parents = {y: order[rng.integers(i)] if i else None for i, y in enumerate(order)}
    names = (f"x{i}" for i in itertools.count())
    for i in range(n_leaves):
        if rng.random() < continuous:
            leaf = Pouch([next(names) for _ in range(rng.integers(1, 4))])
        else:
            leaf = f"d{i}"
            states[leaf] = [f"s{j}" for j in range(rng.integers(2, max_states + 1))]
        parents[leaf] = order[-1 - i] if i < n_latents else order[rng.integers(n_latents)]
    return model_on(parents, states, rng)


def small_model():
    """Y1 has the pouch (a, b) and the column u; its child Y2 has the pouch (c) and the column v."""
    parents = {
        "Y1": None,
        "Y2": "Y1",
        Pouch("a", "b"): "Y1",
        "u": "Y1",
        Pouch("c"): "Y2",
        "v": "Y2",
    }
    states = {"Y1": ["C1", "C2"], "Y2": ["C1", "C2", "C3"], "u": ["no", "yes"], "v": [1, 2, 3]}
    return model_on(parents, states)


def model_on(parents, states, seed=0):
    """Random parameters on the tree `{node: parent or None}`, with `{discrete node: states}`."""
    rng = np.random.default_rng(seed)
    inner = set(parents.values())
    model = LatentTreeModel(
        [(parent, node) for node, parent in parents.items() if parent is not None],
        latents=[node for node in states if node in inner],
    )
    for node, parent in parents.items():
        names = {name: list(states[name]) for name in (node, parent) if name in states}
        k = 1 if parent is None else len(states[parent])
        if isinstance(node, Pouch):
            p = len(node)
            factors = rng.normal(size=(k, p, p))
            covariances = factors @ factors.mT / p + 0.3 * np.eye(p)
            means = rng.normal(scale=2, size=(k, p))
            model.add_cpds(ConditionalGaussianCPD(node, means, covariances, [parent], names))
        else:
            table = rng.dirichlet(np.ones(len(states[node])), size=k).T
            given = (None, None) if parent is None else ([parent], [k])
            model.add_cpds(TabularCPD(node, len(table), table, *given, state_names=names))
    return model


def assert_same_model(actual, expected):
    """The same nodes in the same order, names of the same types, and the same bits."""
    assert actual == expected
    for view in ("nodes", "facets", "states", "column_notes"):
        assert repr(getattr(actual, view)) == repr(getattr(expected, view))
    for ours, theirs in zip(actual.get_cpds(), expected.get_cpds(), strict=True):
        assert ours.state_names == theirs.state_names
        for field in ("values",) if isinstance(ours, TabularCPD) else ("means", "covariances"):
            np.testing.assert_array_equal(getattr(ours, field), getattr(theirs, field))


def random_evidence(model, seed, *, share=0.5, latents=True):
    """A random part of a row drawn from the model."""
    rng = np.random.default_rng(seed)
    row = model.simulate(1, include_latents=latents, seed=rng).iloc[0]
    return {name: value for name, value in row.items() if rng.random() < share}


def rows_with_missing_cells(model, n_rows, seed, *, share=0.3):
    """Rows drawn from the model, with about `share` of the cells missing."""
    rng = np.random.default_rng(seed)
    rows = model.simulate(n_rows, seed=rng)
    return rows.mask(rng.random(rows.shape) < share)


def log_joint(model, evidence):
    """log p(latents, evidence), with an axis for each latent in the order of `model.facets`."""
    evidence = {name: value for name, value in dict(evidence).items() if not pd.isna(value)}
    states, facets = model.states, model.facets
    known = {name: states[name].index(evidence[name]) for name in evidence if name in states}
    result = np.full([len(states[latent]) for latent in facets], -np.inf)
    for positions in np.ndindex(result.shape):
        world = dict(zip(facets, positions, strict=True))
        if all(world.get(name, position) == position for name, position in known.items()):
            world |= known
            result[positions] = sum(_log_factor(cpd, world, evidence) for cpd in model.get_cpds())
    return result


def _log_factor(cpd, world, evidence):
    if isinstance(cpd, TabularCPD):
        if cpd.variable not in world:
            return 0.0
        with np.errstate(divide="ignore"):
            return np.log(cpd.values[tuple(world[name] for name in cpd.variables)])
    seen = [i for i, column in enumerate(cpd.variable) if column in evidence]
    if not seen:
        return 0.0
    state = world[cpd.evidence[0]]
    values = [evidence[cpd.variable.variables[i]] for i in seen]
    covariance = cpd.covariances[state][np.ix_(seen, seen)]
    return multivariate_normal.logpdf(values, cpd.means[state, seen], covariance)


def log_evidence(model, evidence):
    """log p(evidence)."""
    return float(logsumexp(log_joint(model, evidence)))


def log_likelihoods(model, data):
    """log p(row) for each row of a DataFrame."""
    return np.array([log_evidence(model, row) for row in data.to_dict("records")])


def posterior(model, variables, evidence):
    """P(variables | evidence), with an axis for each of the discrete `variables`."""
    states = model.states
    logs = np.array(
        [
            log_evidence(model, {**evidence, **dict(zip(variables, values, strict=True))})
            for values in itertools.product(*(states[name] for name in variables))
        ]
    ).reshape([len(states[name]) for name in variables])
    for axis, name in enumerate(variables):
        if not pd.isna(evidence.get(name)):
            ruled_out = [state != evidence[name] for state in states[name]]
            np.moveaxis(logs, axis, 0)[ruled_out] = -np.inf
    return np.exp(logs - logsumexp(logs))
