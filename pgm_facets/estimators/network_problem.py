"""A network and a table, made ready for EM: each node's kind and states, and the starts."""

import math
from collections.abc import Collection, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.column_types import choose_treatment
from pgm_facets.data.frames import frame_for
from pgm_facets.data.messages import collecting_warnings, quote_all
from pgm_facets.data.table import encode_table
from pgm_facets.data.values import as_number, as_state, sorted_states
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.cpds import CPD, continuous_parents, discrete_parents, with_parents
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.factors.tabular import cluster_names, cpd_from_table
from pgm_facets.inference.answers import cells_of
from pgm_facets.inference.network_prediction import schema_in
from pgm_facets.models import network_checks as checks
from pgm_facets.models.checks import check_numbers
from pgm_facets.models.network import Network

_MAX_CPD_SIZE = 2**24  # numbers; each start holds a copy


class Scale(NamedTuple):
    """Where a continuous column lies."""

    mean: float
    spread: float  # its standard deviation
    step: float  # the smallest difference between two of its values; 0 if there is none


class Problem:
    """The encoded rows of positive weight, and the shape of every CPD that is to be learned."""

    def __init__(
        self,
        network: Network,
        data: Any,
        sample_weight: Any,
        latent_card: Mapping[Hashable, int],
        fixed: set[Hashable],
    ) -> None:
        self.network, self.fixed, self.latents = network, fixed, network.latents
        self.states = _states(network, data, latent_card)
        continuous = {node for node in network if node not in self.states}
        checks.check_kinds(network.edges, continuous, self.states)
        self.parents = {node: self._parents(node, continuous) for node in network}
        for node in network:
            self._check(node)

        table = encode_table(data, schema_in(network, data, self.states), sample_weight)
        counted = slice(None) if table.weights.all() else table.weights > 0
        self.weights, self.index = table.weights[counted], table.index[counted]
        if not len(self.weights):
            raise ValueError("The table has no rows to learn from.")
        self.cells = {name: values[counted] for name, values in cells_of(table).items()}
        self._typical = network._typical_values()
        self.scales = {c: self._scale(c) for node in continuous for c in columns_of(node)}

    def _parents(self, node: Hashable, continuous: set) -> tuple[list[Hashable], list[Hashable]]:
        """The discrete parents and the continuous ones, in the order of the node's CPD if any."""
        cpd = self.network.get_cpds(node)
        place = {name: i for i, name in enumerate([] if cpd is None else cpd.variables)}
        discrete, columns = (
            sorted(names, key=lambda name: place.get(name, len(place)))
            for names in self.network._parents_of(node, continuous)
        )
        return discrete, columns

    def _check(self, node: Hashable) -> None:
        cpd, (discrete, columns) = self.network.get_cpds(node), self.parents[node]
        if node in self.fixed:
            try:
                if cpd is None:
                    raise ValueError("It has no CPD.")
                checks.check_cpd(node, cpd, discrete, columns, self.states)
            except ValueError as error:
                raise ValueError(f"{node!r} cannot be fixed. {error}") from None
        elif cpd is not None:
            check_numbers(cpd)
        row = len(self.states.get(node, ())) or (len(columns_of(node)) + len(columns)) ** 2
        if self._n_joint(discrete) * row > _MAX_CPD_SIZE:
            raise ValueError(
                f"The CPD of {node!r} is too large for memory: its parents {quote_all(discrete)} "
                f"have {self._n_joint(discrete):,} joint states. Give it fewer."
            )

    def _n_joint(self, variables: list[Hashable]) -> int:
        return math.prod(len(self.states[name]) for name in variables)

    def _observed(self, name: Hashable) -> tuple[Floats, Floats]:
        """The cells that a variable has, and their weights."""
        cells = self.cells.get(name, np.full(len(self.weights), np.nan))
        seen = ~np.isnan(cells)
        return cells[seen], self.weights[seen]

    def is_observed(self, node: Hashable) -> bool:
        """Whether any row has a cell of the node."""
        return any(len(self._observed(name)[0]) for name in columns_of(node))

    def _scale(self, column: Hashable) -> Scale:
        values, weights = self._observed(column)
        if len(steps := np.diff(np.unique(values))):
            mean = float(np.average(values, weights=weights))
            spread = math.sqrt(np.average((values - mean) ** 2, weights=weights))
            return Scale(mean, spread, steps.min())
        mean = values[0] if len(values) else self._typical.get(column, 0.0)
        if (cpd := self.network.get_cpds(column)) is None:
            return Scale(mean, 1.0, 0.0)
        at = cpd.variable.variables.index(column)
        return Scale(mean, math.sqrt(cpd.covariances[:, at, at].mean()), 0.0)

    def scales_of(self, columns: Collection[Hashable]) -> Floats:
        """Means, spreads and steps, as [3, column]."""
        return np.array([self.scales[column] for column in columns]).reshape(-1, 3).T

    def family_of(self, node: Hashable) -> set[Hashable]:
        return {node, *self.network.pred[node]}

    def start(
        self, rng: np.random.Generator, random: Collection[Hashable], keep: bool
    ) -> dict[Hashable, CPD]:
        """A CPD for each node: drawn at random beside a latent in `random`, or else a plain one.

        With `keep`, that is the node's own CPD, adapted to any new parents.
        """
        cpds = {}
        for node, (discrete, columns) in self.parents.items():
            cpd = self.network.get_cpds(node)
            is_random = not self.family_of(node).isdisjoint(random)
            own = {name: self.states[name] for name in discrete}
            if node in self.fixed:
                cpds[node] = cpd.copy()
            elif keep and not is_random and self._has_cpd(node):
                cpds[node] = with_parents(cpd, own, columns, self._typical)
            elif node in self.states:
                cpds[node] = self._new_table(node, rng if is_random else None)
            else:
                cpds[node] = self._new_gaussian(node, rng if is_random else None)
        return cpds

    def _has_cpd(self, node: Hashable) -> bool:
        """Whether the node has a CPD over the states that it is to have."""
        cpd = self.network.get_cpds(node)
        return cpd is not None and list(cpd.state_names.get(node, ())) == self.states.get(node, [])

    def unknown_latents(self) -> set[Hashable]:
        """The latents whose meaning neither a CPD nor a known cell gives."""
        return {n for n in self.latents if not self._has_cpd(n) and not self.is_observed(n)}

    def _new_table(self, node: Hashable, rng: np.random.Generator | None) -> CPD:
        """The node's overall shares in each state of its parents; with `rng`, shaken."""
        (parents, _), k = self.parents[node], len(self.states[node])
        values, weights = self._observed(node)
        counts = np.bincount(values.astype(int), weights, minlength=k) + self.weights.mean()
        table = np.tile(counts, (self._n_joint(parents), 1))
        if rng is not None and parents:
            table *= rng.exponential(size=table.shape)
        return cpd_from_table(node, parents, table / table.sum(axis=1)[:, None], self.states)

    def _new_gaussian(self, node: Hashable, rng: np.random.Generator | None) -> CPD:
        """The columns' overall means and variances; with `rng`, random means and slopes."""
        parents, inputs = self.parents[node]
        centre, spreads, _ = self.scales_of(columns_of(node))
        input_centre, input_spreads, _ = self.scales_of(inputs)
        k, p, q = self._n_joint(parents), len(centre), len(inputs)
        means, slopes = np.tile(centre, (k, 1)), np.zeros((k, p, q))
        if rng is not None:
            means += spreads * rng.standard_normal((k, p)) * (k > 1)
            slopes += rng.standard_normal((k, p, q)) * np.outer(spreads, 0.5 / input_spreads)
        return ConditionalGaussianCPD(
            Pouch(list(columns_of(node))),
            means - slopes @ input_centre,
            np.tile(np.diag(spreads**2), (k, 1, 1)),
            parents,
            self.states,
            continuous_evidence=inputs,
            coefficients=slopes,
        )


def _states(
    network: Network, data: Any, latent_card: Mapping[Hashable, int]
) -> dict[Hashable, list]:
    """The states of each discrete node: by its CPD, or else a child's, or else the table."""
    states = {n: list(cpd.state_names[n]) for cpd in network.cpds for n in discrete_parents(cpd)}
    states |= network.states
    inputs = {name for cpd in network.cpds for name in continuous_parents(cpd)}
    latents = network.latents
    with collecting_warnings():  # encoding will say it
        frame = frame_for(data, schema_in(network, data, {}))
    found = {}
    for node in network:
        if network._is_continuous(node) or (node in inputs and node not in states):
            continue
        column = frame[node] if node in frame and frame[node].notna().any() else None
        if node in latents:
            own = states.get(node) or (None if column is None else _categories(column))
            if own is not None or column is None:
                found[node] = _resized(node, own or [], latent_card.get(node), column is not None)
        elif own := states.get(node) or _categories(frame[node]):
            found[node] = own
    return found


def _categories(column: pd.Series) -> list | None:
    """A column's categories, or None if it is continuous."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return list(dict.fromkeys(map(as_state, column.cat.categories)))
    if column.isna().all():
        raise ValueError(
            f"Column {column.name!r} is empty, so nothing tells its kind. Give the node a CPD, "
            "or make it a latent."
        )
    if (states := choose_treatment(column, "auto").states) is not None:
        return list(states)
    values = column.dropna().unique()
    has_numbers = any(math.isfinite(as_number(value)) for value in values[:100])
    return None if has_numbers and len(values) > 1 else list(sorted_states(values))


def _resized(latent: Hashable, states: list, count: int | None, is_observed: bool) -> list:
    """A latent's states, if there are to be `count`. Those that the table holds must stay."""
    count = count or max(len(states), 1 if states and not is_observed else 2)
    if count == len(states):
        return states
    if not is_observed:
        return cluster_names(count)
    if count < len(states):
        raise ValueError(f"latent_card gives {latent!r} {count} states, but it has {states}.")
    return [*states, *(name for name in cluster_names(count * 2) if name not in states)][:count]
