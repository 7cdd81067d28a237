"""A latent tree's own kernels, behind the interface of a network's propagator."""

from collections.abc import Hashable, Mapping

import networkx as nx
import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.factors.pouch import Pouch
from pgm_facets.factors.tabular import exact_table_of
from pgm_facets.inference.batch import Propagator
from pgm_facets.inference.calibrated import Calibrated, positions_in
from pgm_facets.inference.junction_tree import Clique
from pgm_facets.models.tree import LatentTree


class TreeCliques:
    """A clique for the root, and one for each other discrete node with its parent."""

    def __init__(self, model: LatentTree) -> None:
        self._model, self._states, self._propagator = model, model.states, Propagator(model)
        nodes = [node for node in nx.topological_sort(model) if not isinstance(node, Pouch)]
        self._homes = {node: at for at, node in enumerate(nodes)}
        self.cliques = [
            Clique((*model.pred[node], node), len(model.pred[node]), self._homes.get(parent, -1))
            for node, parent in zip(nodes, map(model._parent, nodes), strict=True)
        ]

    def calibrate(self, observed: Mapping[Hashable, float]) -> Calibrated:
        """The beliefs given one case."""
        log_probability, of_latents = self._propagator.calibrate(observed)

        def belief(at: int) -> Floats:
            variables = *parents, node = self.cliques[at].variables
            if node in of_latents:
                joint = of_latents[node] if parents else of_latents[node][0]
            elif node in observed:
                return np.asarray(
                    of_latents[parents[0]].sum(axis=0)[positions_in(parents, observed)]
                )
            else:
                shares = of_latents[parents[0]].sum(axis=0)
                joint = shares[:, None] * exact_table_of(self._model.get_cpds(node))
            return np.asarray(joint[positions_in(variables, observed)])

        return Calibrated(
            self.cliques, self._homes, self._states, observed, log_probability, belief
        )
