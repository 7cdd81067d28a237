"""Exact queries on the junction tree of a latent tree (Poon et al., 2013, appendix A)."""

import heapq
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from pgmpy.factors.discrete import DiscreteFactor

from pgm_facets._arrays import Floats
from pgm_facets.factors.mixture import MixtureFactor
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.factors.tabular import conditional, labels_of, table_of
from pgm_facets.inference.batch import Propagator
from pgm_facets.inference.evidence import Evidence, calibrate, encode_evidence, pouch_posterior
from pgm_facets.inference.virtual_evidence import with_witnesses
from pgm_facets.models.conversions import clique_tree
from pgm_facets.models.tree import LatentTree

MAX_ANSWER_SIZE = 2**24  # numbers in one joint answer, which grows exponentially with the query


class HuginPropagation:
    """Junction-tree inference in a `LatentTreeModel`.

    Parameters
    ----------
    model : LatentTreeModel
        It is copied, so later changes to it do not reach this object.

    Attributes
    ----------
    junction_tree : networkx.Graph
        Its nodes are the cliques: ``(root,)`` and ``(parent, child)`` for each edge of the model.
        A clique is mixed if its child is a `Pouch`, and discrete otherwise. Each edge has a
        ``sepset``.

    Examples
    --------
    >>> inference = HuginPropagation(model)  # doctest: +SKIP
    >>> inference.query(["Y1"], evidence={"height": 180})  # doctest: +SKIP
    """

    def __init__(self, model: LatentTree) -> None:
        if not isinstance(model, LatentTree):
            raise TypeError(
                f"HuginPropagation needs a LatentTreeModel, not a {type(model).__name__}; "
                "see LatentTreeModel.from_discrete_bayesian_network."
            )
        model.check_model()
        self.model = model.copy()
        self.junction_tree = clique_tree(model)
        self._propagator = Propagator(self.model)
        self._states = model.states
        self._pouch_of = {column: pouch for pouch in model.pouches for column in pouch}
        self._top_down = list(nx.topological_sort(model))
        self._rank = {node: rank for rank, node in enumerate(self._top_down)}

    def __setstate__(self, state: dict) -> None:
        """All else follows from the model, whatever form it had in the release that pickled it."""
        self.__dict__.update(state)
        HuginPropagation.__init__(self, self.model)

    def query(
        self,
        variables: Iterable[Hashable],
        evidence: Evidence | None = None,
        virtual_evidence: Iterable[DiscreteFactor] | None = None,
        *,
        joint: bool = True,
        show_progress: bool = False,
    ) -> Any:
        """The exact distribution of `variables` given `evidence`.

        Parameters
        ----------
        variables : list
            Latents and columns from anywhere in the tree. A `Pouch` stands for its unobserved
            columns.
        evidence : dict, optional
            States of latents and categorical columns, and numbers for continuous columns. None and
            NaN mean unobserved.
        virtual_evidence : list of TabularCPD or DiscreteFactor, optional
            Each is on one latent or categorical column, and gives the likelihood of some uncertain
            observation in each of its states. Only the ratios matter.
        joint : bool
            If False, return a dict with the marginal of each variable.
        show_progress : bool
            Accepted, so that calls written for pgmpy run; there is no bar.

        Returns
        -------
        DiscreteFactor or MixtureFactor
            The Gaussian mixture if any variable is continuous.

        Raises
        ------
        ValueError
            If the evidence is impossible, or names something that the model lacks.
        """
        if virtual_evidence is not None:
            larger, evidence = self._with_witnesses(evidence, virtual_evidence)
            return larger.query(variables, evidence, joint=joint)
        observed = encode_evidence(self.model, evidence)
        names = self._queried(variables, observed)
        beliefs = calibrate(self._propagator, observed)
        if joint:
            return self._answer(names, observed, beliefs)
        return {name: self._answer([name], observed, beliefs) for name in names}

    def map_query(
        self,
        variables: Iterable[Hashable] | None = None,
        evidence: Evidence | None = None,
        virtual_evidence: Iterable[DiscreteFactor] | None = None,
        *,
        show_progress: bool = False,
    ) -> dict[Hashable, Any]:
        """The most probable joint state of discrete `variables`, with all others summed out.

        By default these are all latents and categorical columns that are not in the evidence. The
        other arguments are those of `query`.
        """
        if virtual_evidence is not None:
            larger, evidence = self._with_witnesses(evidence, virtual_evidence)
            return larger.map_query(variables, evidence)
        if variables is None:
            return self._most_probable_states(encode_evidence(self.model, evidence))
        factor = self.query(variables, evidence)
        if isinstance(factor, MixtureFactor):
            raise ValueError(f"{factor.variables[0]!r} is continuous: use query for its mixture.")
        best = np.unravel_index(factor.values.argmax(), factor.values.shape)
        return {name: self._states[name][i] for name, i in zip(factor.variables, best, strict=True)}

    def _with_witnesses(
        self, evidence: Evidence | None, virtual_evidence: Iterable[DiscreteFactor]
    ) -> tuple["HuginPropagation", Evidence]:
        model, witnesses = with_witnesses(self.model, virtual_evidence)
        return HuginPropagation(model), {**({} if evidence is None else evidence), **witnesses}

    def _most_probable_states(self, observed: Mapping[Hashable, float]) -> dict[Hashable, Any]:
        """Max-product up the calibrated tree and back, in time linear in its size."""
        beliefs = calibrate(self._propagator, observed)
        hidden = self._states.keys() - observed.keys()
        nodes = [node for node in self._top_down if node in beliefs or node in hidden]
        below: dict[Hashable, Any] = defaultdict(float)  # [k]: the log-probability of the best
        best_given_parent = {}
        for node in reversed(nodes):
            with np.errstate(divide="ignore"):
                scores = np.log(self._given_parent(node, beliefs)) + below[node]
            best_given_parent[node] = scores.argmax(axis=1)
            below[self.model._parent(node)] += scores.max(axis=1)
        best: dict[Hashable, int] = {None: 0}
        for node in nodes:
            best[node] = best_given_parent[node][best[self.model._parent(node)]]
        return {name: own[best[name]] for name, own in self._states.items() if name in hidden}

    def _given_parent(self, node: Hashable, beliefs: Mapping[Hashable, Floats]) -> Floats:
        """P(node | parent, evidence) of a latent or an unobserved column, as [parent's k, k]."""
        return conditional(
            beliefs[node] if node in beliefs else table_of(self.model.get_cpds(node))
        )

    def _queried(
        self, variables: Iterable[Hashable], observed: Mapping[Hashable, float]
    ) -> list[Hashable]:
        names: list[Hashable] = []
        for variable in [variables] if isinstance(variables, str | Pouch) else variables:
            hidden = [name for name in columns_of(variable) if name not in observed]
            if not hidden:
                raise ValueError(f"{variable!r} is in the evidence, so it cannot be queried too.")
            names.extend(hidden)
        for name in names:
            if name not in self._states and name not in self._pouch_of:
                raise ValueError(f"The query names {name!r}, which is not in the model.")
        if not names:
            raise ValueError("The query needs at least one variable.")
        return list(dict.fromkeys(names))

    def _answer(
        self,
        names: list[Hashable],
        observed: Mapping[Hashable, float],
        beliefs: Mapping[Hashable, Floats],
    ) -> DiscreteFactor | MixtureFactor:
        columns = [name for name in names if name in self._pouch_of]
        parents = [self.model._parent(self._pouch_of[column]) for column in columns]
        discrete = list(dict.fromkeys([name for name in names if name in self._states] + parents))
        states = {name: list(self._states[name]) for name in discrete}
        shape = [len(states[name]) for name in discrete]
        if math.prod(shape) * max(len(columns) ** 2, 1) > MAX_ANSWER_SIZE:
            raise ValueError(
                f"The joint distribution of these {len(names)} variables has more than "
                f"{MAX_ANSWER_SIZE:,} numbers. Ask for fewer, or pass joint=False."
            )
        probabilities = self._joint(discrete, beliefs)
        if columns:
            return self._mixture(columns, discrete, probabilities, observed)
        return DiscreteFactor(discrete, shape, probabilities, state_names=states)

    def _joint(self, variables: list[Hashable], beliefs: Mapping[Hashable, Floats]) -> Floats:
        """P(variables | evidence), with an axis for each.

        Calibrated cliques give P(child | parent, evidence) on every edge. Multiplying these up the
        subtree that spans the variables sums out all its other nodes.
        """
        # below[node] is P(the variables in scopes[node] | node, evidence) as [k, joint states].
        below = {name: np.eye(len(self._states[name])) for name in variables}
        scopes = {name: [name] for name in variables}
        lowest_first = sorted(-self._rank[name] for name in variables)
        while True:
            node = self._top_down[-heapq.heappop(lowest_first)]
            if not lowest_first and node in beliefs:
                break
            message = self._given_parent(node, beliefs) @ below.pop(node)
            parent = self.model._parent(node)
            if parent not in below:
                below[parent], scopes[parent] = np.ones((len(message), 1)), []
                heapq.heappush(lowest_first, -self._rank[parent])
            below[parent] = (below[parent][:, :, None] * message[:, None]).reshape(len(message), -1)
            scopes[parent] += scopes.pop(node)

        scope = scopes[node]
        joint = beliefs[node].sum(axis=0) @ below[node]
        joint = joint.reshape([len(self._states[name]) for name in scope])
        return joint.transpose([scope.index(name) for name in variables])

    def _mixture(
        self,
        columns: list[Hashable],
        discrete: list[Hashable],
        probabilities: Floats,
        observed: Mapping[Hashable, float],
    ) -> MixtureFactor:
        """Given their parents, pouches are independent: each fills a block of the covariance."""
        possible = np.nonzero(probabilities)
        positions = dict(zip(discrete, possible, strict=True))
        m, p = len(possible[0]), len(columns)
        means, covariances = np.zeros((m, p)), np.zeros((m, p, p))
        place = {column: i for i, column in enumerate(columns)}
        for pouch in dict.fromkeys(self._pouch_of[column] for column in columns):
            posterior = pouch_posterior(self.model.get_cpds(pouch), observed)
            source = np.flatnonzero([column in place for column in posterior.columns])
            target = [place[posterior.columns[i]] for i in source]
            state = positions[self.model._parent(pouch)]
            means[:, target] = posterior.means[np.ix_(state, source)]
            block = posterior.covariances[np.ix_(state, source, source)]
            covariances[np.ix_(range(m), target, target)] = block
        components = pd.DataFrame(
            {name: labels_of(positions[name], self._states[name]) for name in discrete}
        )
        return MixtureFactor(columns, probabilities[possible], means, covariances, components)
