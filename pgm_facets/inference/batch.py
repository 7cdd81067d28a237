"""Propagation through a model for many rows at once."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import networkx as nx
import numpy as np
from pgmpy.factors.discrete import TabularCPD

from pgm_facets._arrays import Floats
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.tabular import exact_table_of
from pgm_facets.inference.flat_tree import Branch, Evidence, FlatTree, padded
from pgm_facets.inference.leaf_cpds import pouch_block
from pgm_facets.inference.leaves import Leaf
from pgm_facets.kernels.layout import LOG_ZERO
from pgm_facets.kernels.notice import announce_compilation
from pgm_facets.kernels.propagation import Rows
from pgm_facets.models.tree import CPD, LatentTree

_CHUNK_CELLS = 1 << 19
#: The kernels expand (x - mean)^2, and lose twice the digits by which a mean, in its own standard
#: deviations, lies from their origin. Beyond this, each state gets an origin of its own.
_FAR_APART = 300.0


class Beliefs(NamedTuple):
    """What a model makes of some rows."""

    log_likelihood: Floats  # [row], -inf where the row is impossible
    posteriors: dict[Hashable, Floats]  # latent -> [row, state]


class Propagator:
    """A checked model in the kernels' form.

    Evidence maps columns and latents to values: numbers, or the positions of discrete states.
    NaN, like an absent variable, is unobserved.
    """

    def __init__(self, model: LatentTree) -> None:
        self._latents = model._all_latents
        self._columns: list[tuple[Hashable, float, float]] = []  # name, origin, unit
        self._far_apart: list[ConditionalGaussianCPD] = []
        self._branches = []
        latents = set(self._latents)
        for latent in nx.topological_sort(model):
            if latent in latents:
                cpds = [model.get_cpds(leaf) for leaf in model.succ[latent] if leaf not in latents]
                leaves = dict(filter(None, map(self._add_leaf, cpds)))
                parent = next(iter(model.pred[latent]), None)
                self._branches.append(
                    Branch(latent, parent, exact_table_of(model.get_cpds(latent)), leaves)
                )

    def _add_leaf(self, cpd: CPD) -> tuple[Leaf, Floats] | None:
        first = len(self._columns)
        if not isinstance(cpd, ConditionalGaussianCPD):
            table = exact_table_of(cpd)
            self._columns.append((cpd.variable, 0.0, 1.0))
            return Leaf((first,), table.shape[1], bool((table == 0).any())), table
        spreads = np.sqrt(np.diagonal(cpd.covariances, axis1=1, axis2=2))  # [state, column]
        origins, units = cpd.means.mean(axis=0), spreads.mean(axis=0)
        if (np.abs(cpd.means - origins) > _FAR_APART * spreads).any():
            self._far_apart.append(cpd)
            return None
        self._columns += zip(cpd.variable, origins, units, strict=True)
        block = pouch_block(cpd, origins, units)
        return Leaf(tuple(range(first, len(self._columns))), 0, False), block

    def run(self, cells: Mapping[Hashable, Floats], n_rows: int) -> Beliefs:
        """Each row's log-likelihood and the posterior of every latent."""
        log_likelihood = np.empty(n_rows)
        posteriors = {b.latent: np.empty((b.table.shape[1], n_rows)) for b in self._branches}
        chunk = padded(max(256, _CHUNK_CELLS // (len(self._columns) + 1)))
        for start in range(0, n_rows, chunk):
            part = slice(start, min(start + chunk, n_rows))
            size = part.stop - start
            tree, rows, log_units = self._prepare({v: cells[v][part] for v in cells}, size)
            with announce_compilation():
                record = tree.propagate(rows)
            log_likelihood[part] = record.inside[0, :size] - log_units
            for latent, states in tree.state_slices().items():
                shares = np.exp(
                    record.log_posterior[states, :size], out=posteriors[latent][:, part]
                )
                shares[shares < 1e-300] = 0.0
                with np.errstate(invalid="ignore"):  # an impossible row has no posterior
                    shares /= shares.sum(axis=0)
        log_likelihood[~(log_likelihood > LOG_ZERO / 2)] = -np.inf
        return Beliefs(log_likelihood, {latent: posteriors[latent].T for latent in self._latents})

    def calibrate(self, observed: Mapping[Hashable, float]) -> tuple[float, dict[Hashable, Floats]]:
        """log p(evidence), and the `clique_beliefs`, of which impossible evidence has none."""
        cells = {name: np.array([value]) for name, value in observed.items()}
        log_probability = self.run(cells, 1).log_likelihood.item()
        return log_probability, self.clique_beliefs(observed) if log_probability > -np.inf else {}

    def clique_beliefs(self, evidence: Mapping[Hashable, float]) -> dict[Hashable, Floats]:
        """P(parent, latent | evidence) as [parent's state, state], for every latent."""
        tree, rows, _ = self._prepare({v: np.array([evidence[v]], float) for v in evidence}, 1)
        with announce_compilation():
            _, counts = tree.expect(rows)
        return {branch.latent: branch.table / branch.table.sum() for branch in tree.split(counts)}

    def _prepare(
        self, cells: Mapping[Hashable, Floats], n_rows: int
    ) -> tuple[FlatTree, Rows, Floats]:
        """The tree and rows for the kernels, and what rescaling adds to each log-density."""
        scaled = np.zeros((len(self._columns), padded(n_rows)))
        log_units, incomplete = np.zeros(n_rows), set()
        for column, (name, origin, unit) in enumerate(self._columns):
            values = scaled[column, :n_rows]
            np.subtract(cells.get(name, np.nan), origin, out=values)
            missing = np.isnan(values)
            if missing.any():
                incomplete.add(column)
            if unit != 1:
                values /= unit
                log_units += np.log(unit) * (~missing if column in incomplete else 1)

        def with_missing(leaf: Leaf) -> Leaf:
            return leaf if incomplete.isdisjoint(leaf.columns) else leaf._replace(has_missing=True)

        branches = [
            branch._replace(leaves={with_missing(leaf): b for leaf, b in branch.leaves.items()})
            for branch in self._branches
        ]
        places, evidence = self._latent_evidence(cells, n_rows)
        weights = (np.arange(padded(n_rows)) < n_rows).astype(float)[None]
        return FlatTree(branches, places), Rows(scaled, weights, evidence), log_units

    def _latent_evidence(self, cells: Mapping[Hashable, Floats], n_rows: int) -> Evidence:
        """What observed latents and far-apart pouches say."""
        found: dict[Hashable, Floats] = {}
        for latent, _, table, _ in self._branches:
            if latent in cells:
                states = np.arange(table.shape[1])[:, None]
                allowed = (cells[latent] == states) | np.isnan(cells[latent])
                found[latent] = np.where(allowed, 0.0, LOG_ZERO)
        for cpd in self._far_apart:
            parent = cpd.evidence[0]
            found[parent] = found.get(parent, 0.0) + _log_densities(cpd, cells, n_rows)
        spare = ((0, 0), (0, padded(n_rows) - n_rows))
        return Evidence.of({latent: np.pad(block, spare) for latent, block in found.items()})


def _log_densities(cpd: ConditionalGaussianCPD, cells: Mapping, n_rows: int) -> Floats:
    """[state, row], through a model of one state at a time."""
    parent, own = cpd.evidence[0], {name: cells[name] for name in cpd.variable if name in cells}
    densities = []
    for mean, covariance in zip(cpd.means, cpd.covariances, strict=True):
        single = LatentTree([(parent, cpd.variable)])
        single.add_cpds(
            TabularCPD(parent, 1, [[1.0]]),
            ConditionalGaussianCPD(cpd.variable, [mean], [covariance], [parent]),
        )
        densities.append(Propagator(single).run(own, n_rows).log_likelihood)
    return np.array(densities)
