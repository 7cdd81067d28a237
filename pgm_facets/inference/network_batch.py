"""Propagation through any network, for one case or for many rows at once."""

import copy
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from pgmpy.factors.discrete import TabularCPD

from pgm_facets._arrays import Floats, Ints
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.cpds import CPD
from pgm_facets.factors.tabular import exact_table_of, states_of
from pgm_facets.inference.calibrated import Calibrated, smallest_cliques
from pgm_facets.inference.gaussian_groups import (
    Completion,
    GaussianGroup,
    expected_moments,
    linked_nodes,
)
from pgm_facets.inference.junction_tree import build_cliques, plan_for
from pgm_facets.kernels.cliques import propagate_rows
from pgm_facets.kernels.notice import announce_compilation

_CHUNK_CELLS, _CHUNK_ROWS = 1 << 20, 1 << 12

#: Columns and latents to their values: numbers, or the positions of discrete states. NaN, like an
#: absent variable, is unobserved.
Cells = Mapping[Hashable, Floats]


class _Chunk(NamedTuple):
    """What one pass makes of a chunk of rows."""

    part: slice
    log_likelihood: Floats  # [row]
    posteriors: list[Floats]  # [row, state] for each group's parents, then for each probe
    completions: list[list[Completion]]  # by group
    shares: Floats  # the kernel's pool, which holds the tables' expected counts


class NetworkPropagator:
    """CPDs on a junction tree.

    Parameters
    ----------
    tables : list of TabularCPD
    linked : list of lists
        The continuous nodes' CPDs, as `linked_nodes` groups them.
    probes : list
        Discrete variables that get a factor of their own in each row, to read their posterior or
        to hold virtual evidence.
    known : set
        Discrete variables that every row observes. They need no place in a clique.
    """

    def __init__(
        self,
        tables: Sequence[TabularCPD],
        linked: Sequence[Sequence[ConditionalGaussianCPD]],
        probes: Sequence[Hashable] = (),
        known: Collection[Hashable] = (),
    ) -> None:
        self.states = {cpd.variable: states_of(cpd) for cpd in tables}
        self.groups = [GaussianGroup(cpds, self.states) for cpds in linked]
        self._probes = probes
        n_states = {name: len(own) for name, own in self.states.items()}
        # The kernel needs a factor in every clique, and the empty scope gives the root one.
        per_row = [*(group.parents for group in self.groups), *((name,) for name in probes), ()]
        scopes = [*per_row, *((*cpd.variables[1:], cpd.variable) for cpd in tables)]
        free = {name: count for name, count in n_states.items() if name not in known}
        self.cliques, homes = build_cliques(scopes, free)
        self.group_cliques = homes[: len(self.groups)]
        self._homes = smallest_cliques(self.cliques, n_states)
        self._plan, starts = plan_for(self.cliques, scopes, homes, n_states)

        spans = [slice(*ends) for ends in pairwise(starts[: len(scopes) + 1])]
        self._row_spans = spans[: len(per_row)]
        self._table_spans = dict(zip(self.states, spans[len(per_row) :], strict=True))
        self._pool_size, self._largest = starts[-1], np.diff(self._plan.first_cell).max()
        self._log_tables = _log_tables(tables)

    @classmethod
    def for_cells(cls, cpds: Sequence[CPD], cells: Cells, wanted: Sequence[Hashable] = ()) -> Self:
        """The cheapest propagator for these rows that can predict the `wanted` variables."""
        known = {name for name in cells if not np.isnan(cells[name]).any()}
        seen = [name for name in cells if not np.isnan(cells[name]).all()]
        tables, gaussians = split_cpds(cpds)
        discrete = {cpd.variable for cpd in tables}
        probes = [name for name in wanted if name in discrete]
        return cls(tables, linked_nodes(gaussians, [*seen, *wanted], known), probes, known)

    def with_cpds(self, cpds: Sequence[CPD]) -> Self:
        """The same junction tree, with other parameters."""
        twin, new = copy.copy(self), {cpd.variable: cpd for cpd in cpds}
        twin._log_tables = _log_tables([new[name] for name in self.states])
        twin.groups = [
            GaussianGroup([new[cpd.variable] for cpd in group.cpds], self.states)
            for group in self.groups
        ]
        return twin

    def calibrate(
        self, observed: Mapping[Hashable, float], likelihoods: Mapping[Hashable, Floats]
    ) -> Calibrated:
        """The beliefs given one case, and virtual evidence on the probes."""
        own = np.zeros((1, self._row_spans[-1].stop))
        with np.errstate(divide="ignore"):
            logs = [group.complete_case(observed).log_densities[:, 0] for group in self.groups]
            logs += [np.log(likelihoods[name]) for name in self._probes]
        for span, values in zip(self._row_spans, logs, strict=False):
            own[0, span] = values
        positions = np.array([[observed.get(name, -1) for name in self.states]], dtype=np.int64)
        log_probability, _, cells = self._propagate(positions, np.ones(1), own)

        def belief(at: int) -> Floats:
            shape = [len(self.states[n]) for n in self.cliques[at].variables if n not in observed]
            return np.ndarray(shape, float, cells[self._plan.first_cell[at] :].data)

        return Calibrated(
            self.cliques, self._homes, self.states, observed, log_probability.item(), belief
        )

    def predict(
        self, cells: Cells, n_rows: int, columns: Sequence[Hashable] = (), maximise: bool = False
    ) -> tuple[Floats, dict[Hashable, Floats]]:
        """Log-likelihoods [row]; posteriors [row, state] of the probes, and means of `columns`.

        With `maximise`, all is given the likeliest joint state of the discrete variables.
        """
        log_likelihood = np.empty(n_rows)
        found: dict[Hashable, Floats] = {name: np.empty(n_rows) for name in columns}
        found |= {name: np.empty((n_rows, len(self.states[name]))) for name in self._probes}
        for chunk in self._chunks(cells, np.ones(n_rows), maximise):
            log_likelihood[chunk.part] = chunk.log_likelihood
            for name, shares in zip(
                self._probes, chunk.posteriors[len(self.groups) :], strict=True
            ):
                found[name][chunk.part] = shares
            for group, completion, weights in self._weighted(chunk):
                for name in found.keys() & group.own_columns:
                    means = (completion.values[:, :, group.place[name]] * weights).sum(axis=0)
                    found[name][chunk.part][completion.rows] = means
        return log_likelihood, found

    def expect(
        self, cells: Cells, weights: Floats, origins: Mapping[Hashable, float]
    ) -> tuple[Floats, dict[Hashable, Floats]]:
        """Log-likelihoods [row], and the expected sufficient statistics by `cpd.variable`.

        A table's are counts [parents' state, state]. A Gaussian's are the `expected_moments` of its
        continuous parents and then its columns; it has none if no row says anything of it.
        """
        log_likelihood, counts = np.empty(len(weights)), np.zeros(self._pool_size)
        moments: dict[GaussianGroup, Floats] = defaultdict(lambda: np.zeros(()))
        for chunk in self._chunks(cells, weights, maximise=False):
            log_likelihood[chunk.part] = chunk.log_likelihood
            counts += chunk.shares
            for group, completion, shares in self._weighted(chunk):
                centre = np.array([origins[column] for column in group.columns])
                moments[group] = moments[group] + expected_moments(completion, shares, centre)

        statistics = {
            name: counts[span].reshape(-1, len(self.states[name]))
            for name, span in self._table_spans.items()
        }
        for group, sums in moments.items():
            for cpd, rows in zip(group.cpds, group.rows_of, strict=True):
                at = [0, *(1 + group.place[c] for c in (*cpd.continuous_evidence, *cpd.variable))]
                statistics[cpd.variable] = np.zeros((len(cpd.means), len(at), len(at)))
                np.add.at(statistics[cpd.variable], rows, sums[:, at][:, :, at])
        return log_likelihood, statistics

    def _weighted(self, chunk: _Chunk) -> Iterator[tuple[GaussianGroup, Completion, Floats]]:
        """Each completion, with its group and the posterior of its states as [state, row]."""
        for at, group in enumerate(self.groups):
            for completion in chunk.completions[at]:
                yield group, completion, chunk.posteriors[at][completion.rows].T

    def _chunks(self, cells: Cells, weights: Floats, maximise: bool) -> Iterator[_Chunk]:
        """Propagate so few rows at a time that memory does not grow with their number."""
        cells_per_row = len(self.states) + self._row_spans[-1].stop
        cells_per_row += sum(group.n_states * len(group.columns) for group in self.groups)
        cells_per_row += max((g.n_states * len(g.columns) ** 2 for g in self.groups), default=0)
        step = min(max(_CHUNK_CELLS // cells_per_row, 1), _CHUNK_ROWS)
        for start in range(0, len(weights), step):
            part = slice(start, min(start + step, len(weights)))
            some, n_rows = {name: cells[name][part] for name in cells}, part.stop - start
            positions = np.full((n_rows, len(self.states)), -1, dtype=np.int64)
            for i, name in enumerate(self.states):
                if name in some:
                    positions[:, i] = np.fmax(some[name], -1)  # NaN gives way
            own = np.zeros((n_rows, self._row_spans[-1].stop))
            completions = [group.complete(group.values_in(some, n_rows)) for group in self.groups]
            for span, of_group in zip(self._row_spans, completions, strict=False):
                for completion in of_group:
                    own[completion.rows, span] = completion.log_densities.T
            log_likelihood, shares, _ = self._propagate(positions, weights[part], own, maximise)
            posteriors = [own[:, span] for span in self._row_spans[:-1]]
            yield _Chunk(part, log_likelihood, posteriors, completions, shares)

    def _propagate(
        self, positions: Ints, weights: Floats, own: Floats, maximise: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """Run the kernel. Returns log-likelihoods, the pool of shares, and the last beliefs."""
        logs, shares = np.empty(self._pool_size), np.zeros(self._pool_size)
        logs[own.shape[1] :][: len(self._log_tables)] = self._log_tables
        beliefs, entries = np.empty(self._plan.first_cell[-1]), np.empty(self._largest, np.int64)
        totals = np.empty(len(positions))
        with announce_compilation():
            propagate_rows(
                self._plan,
                positions,
                weights,
                own,
                logs,
                shares,
                beliefs,
                entries,
                maximise,
                totals,
            )
        return totals, shares, beliefs


def split_cpds(cpds: Sequence[CPD]) -> tuple[list[TabularCPD], list[ConditionalGaussianCPD]]:
    """The tables, and the Gaussians."""
    gaussians = [cpd for cpd in cpds if isinstance(cpd, ConditionalGaussianCPD)]
    return [cpd for cpd in cpds if isinstance(cpd, TabularCPD)], gaussians


def _log_tables(tables: Sequence[TabularCPD]) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(np.concatenate([[], *(exact_table_of(cpd).ravel() for cpd in tables)]))
