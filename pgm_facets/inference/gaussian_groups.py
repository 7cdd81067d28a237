"""Continuous nodes that unobserved columns link: one Gaussian for each state of their parents.

Given a row, such a group is a likelihood table on its discrete parents, as a pouch is on its one
parent (Poon et al., 2013, appendix A). So the junction tree needs only discrete cliques.
"""

import math
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.messages import quote_all
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.cpds import all_positions, joint_positions

MAX_GROUP_SIZE = 2**24  # numbers in a group's covariances
_HALF_LOG_TAU = math.log(math.tau) / 2


def linked_nodes(
    cpds: Sequence[ConditionalGaussianCPD], wanted: Iterable[Hashable], known: Collection[Hashable]
) -> tuple[tuple[ConditionalGaussianCPD, ...], ...]:
    """The nodes of the `wanted` columns and those above them, in groups. Others have no effect.

    Two nodes are linked if they share a column that is not `known`.
    """
    owner = {column: at for at, cpd in enumerate(cpds) for column in cpd.variable}
    waiting = [owner[column] for column in wanted if column in owner]
    links: nx.Graph = nx.Graph()
    visited = set()
    while waiting:
        if (at := waiting.pop()) not in visited:
            visited.add(at)
            parents = cpds[at].continuous_evidence
            waiting += [owner[parent] for parent in parents]
            links.add_node(at)
            links.add_edges_from((at, owner[parent]) for parent in parents if parent not in known)
    groups = sorted(map(sorted, nx.connected_components(links)))
    return tuple(tuple(cpds[at] for at in group) for group in groups)


class Completion(NamedTuple):
    """What a group makes of the rows that lack h of its columns."""

    rows: Ints
    patterns: Ints  # [pattern, h] the columns that are missing
    pattern_of: Ints  # [row]
    values: Floats  # [state, row, column], with each missing cell at its conditional mean
    roots: Floats  # [state, pattern, h, h]; their covariance is roots @ roots.T
    log_densities: Floats  # [state, row] of the observed cells


class GaussianGroup:
    """Linked nodes as one system of equations in each state: links @ x = intercepts + noise.

    `columns` are the nodes' own p columns, then their observed parents outside the group.
    """

    def __init__(
        self, cpds: Sequence[ConditionalGaussianCPD], states: Mapping[Hashable, Sequence]
    ) -> None:
        self.cpds = cpds
        self.parents = tuple(dict.fromkeys(name for cpd in cpds for name in cpd.evidence))
        self.own_columns = own = [column for cpd in cpds for column in cpd.variable]
        outside = (column for cpd in cpds for column in cpd.continuous_evidence)
        self.columns = list(dict.fromkeys([*own, *outside]))
        self.n_states = k = math.prod(len(states[parent]) for parent in self.parents)
        if k * len(self.columns) ** 2 > MAX_GROUP_SIZE:
            raise ValueError(
                f"The network is too large for exact inference: the continuous nodes "
                f"{quote_all(own)} are linked where they are unobserved, so they form a clique "
                f"with {k:,} joint states of their parents {quote_all(self.parents)}. Remove "
                "edges among them, or observe the continuous parents in every row."
            )

        positions, _ = all_positions(self.parents, states)
        #: For each CPD, its row in each of the group's states.
        self.rows_of = [joint_positions(cpd.evidence, positions, states, k) for cpd in cpds]
        self.place = {column: i for i, column in enumerate(self.columns)}
        self._links = np.tile(np.eye(len(own), len(self.columns)), (k, 1, 1))  # [k, p, column]
        self._intercepts = np.empty((k, len(own)))
        self._whitening = np.zeros((k, len(own), len(own)))  # makes the noise standard normal
        for cpd, rows in zip(cpds, self.rows_of, strict=True):
            first = self.place[cpd.variable.variables[0]]
            block = slice(first, first + len(cpd.variable))
            parents = [self.place[column] for column in cpd.continuous_evidence]
            self._links[:, block, parents] = -cpd.coefficients[rows]
            self._intercepts[:, block] = cpd.means[rows]
            whitening = np.linalg.inv(np.linalg.cholesky(cpd.covariances))
            self._whitening[:, block, block] = whitening[rows]
        self._log_scale = (np.log(np.linalg.diagonal(self._whitening)) - _HALF_LOG_TAU).sum(axis=1)

    def values_in(self, cells: Mapping[Hashable, Floats], n_rows: int) -> Floats:
        """The group's cells as [row, column], with NaN for a column that `cells` lacks."""
        values = np.empty((n_rows, len(self.columns)))
        for column, i in self.place.items():
            values[:, i] = cells.get(column, np.nan)
        return values

    def complete(self, values: Floats) -> list[Completion]:
        """Condition on the observed cells of `values[row, column]`."""
        n_missing = np.isnan(values).sum(axis=1)
        counts = np.flatnonzero(np.bincount(n_missing))
        with np.errstate(over="ignore"):  # a value too far out to be squared is impossible
            return [self._complete(values, np.flatnonzero(n_missing == h)) for h in counts]

    def complete_case(self, observed: Mapping[Hashable, float]) -> Completion:
        """`complete` for one row."""
        return self.complete(np.array([[observed.get(name, np.nan) for name in self.columns]]))[0]

    def posterior(
        self, observed: Mapping[Hashable, float]
    ) -> tuple[list[Hashable], Floats, Floats]:
        """The h unobserved columns, their means [state, h] and their covariances [state, h, h]."""
        completion = self.complete_case(observed)
        places, roots = completion.patterns[0], completion.roots[:, 0]
        return [self.columns[i] for i in places], completion.values[:, 0, places], roots @ roots.mT

    def _complete(self, values: Floats, rows: Ints) -> Completion:
        """The likeliest missing cells solve a least-squares problem: they minimise the noise."""
        missing = np.isnan(values[rows])
        hidden = np.nonzero(missing)[1].reshape(len(rows), -1)  # [row, h]
        if (hidden == hidden[0]).all():
            patterns, pattern_of = hidden[:1], np.zeros(len(rows), dtype=np.int64)
        else:
            patterns, pattern_of = np.unique(hidden, axis=0, return_inverse=True)
        h = hidden.shape[1]
        filled = np.tile(np.where(missing, 0.0, values[rows]), (self.n_states, 1, 1))
        roots = np.empty((self.n_states, 1, 0, 0))
        if h:
            design = np.moveaxis((self._whitening @ self._links)[:, :, patterns], 1, 2)
            orthogonal, triangular = np.linalg.qr(design)  # of [state, pattern, p, h]
            roots = np.linalg.inv(triangular)
            gains = (roots @ orthogonal.mT)[:, pattern_of]
            solution = -np.einsum("krhp,krp->krh", gains, self._noise(filled))
            filled[:, np.arange(len(rows))[:, None], hidden] = solution
        # p(observed) = p(observed, missing) / p(missing | observed), taken at the solution.
        log_volumes = (np.log(np.abs(np.linalg.diagonal(roots))) + _HALF_LOG_TAU).sum(axis=-1)
        noise = self._noise(filled)
        log_densities = (self._log_scale[:, None] + log_volumes)[:, pattern_of]
        log_densities -= np.einsum("krp,krp->kr", noise, noise) / 2
        return Completion(rows, patterns, pattern_of, filled, roots, log_densities)

    def _noise(self, values: Floats) -> Floats:
        """The standardised residuals [state, row, p] of complete `values[state, row, column]`."""
        return (values @ self._links.mT - self._intercepts[:, None]) @ self._whitening.mT


def expected_moments(completion: Completion, weights: Floats, origins: Floats) -> Floats:
    """The sum of weights[state, row] * E[z z^T], as [state, 1 + column, 1 + column].

    z is a one, followed by the group's columns less their `origins`.
    """
    z = np.insert(completion.values - origins, 0, 1.0, axis=2)
    moments = (z * weights[:, :, None]).mT @ z
    if not completion.patterns.size:
        return moments
    by_pattern = np.array([np.bincount(completion.pattern_of, row) for row in weights])
    spread = by_pattern[:, :, None, None] * (completion.roots @ completion.roots.mT)
    places = completion.patterns + 1
    cells = places[:, :, None] * z.shape[2] + places[:, None]  # [pattern, h, h]
    for state, own in enumerate(moments):
        own += np.bincount(cells.ravel(), spread[state].ravel(), own.size).reshape(own.shape)
    return moments
