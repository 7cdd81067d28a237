"""From the search's numbered tree to a model with stable names."""

from collections.abc import Hashable, Iterable

import numpy as np
from scipy.special import entr

from pgm_facets.engine.conversion import cpds_of
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.messages import Messages
from pgm_facets.engine.tree import Tree
from pgm_facets.factors.tabular import cluster_names
from pgm_facets.models.latent_tree import LatentTreeModel

_MOST_ROWS = 50_000


def named_model(tree: Tree, data: Dataset) -> LatentTreeModel:
    """Latents are Y1, Y2, ... by falling strength, and their states C1, C2, ... by falling size.

    A latent's strength is its mutual information with the whole row. Y1 is the root.
    """
    tree, schema = tree.copy(), data.coding.schema
    for latent in list(tree.marginals):
        tree.sort_states(latent)
        tree.leaves[latent] = dict(sorted(tree.leaves[latent].items(), key=lambda item: item[0]))
    strengths = _strengths(tree, data)
    order = sorted(strengths, key=lambda latent: -strengths[latent])
    names = dict(zip(order, _latent_names(len(order), schema.layout), strict=True))
    states = {names[y]: cluster_names(tree.n_states(y)) for y in order}
    cpds = cpds_of(tree, order[0], data.coding, names, states)
    edges = [(cpd.variables[1], cpd.variable) for cpd in cpds[1:]]
    model = LatentTreeModel(edges, latents=list(names.values()))
    model.add_cpds(*cpds)
    model._describe_columns(schema)
    return model


def _strengths(tree: Tree, data: Dataset) -> dict[int, float]:
    if data.n_padded > _MOST_ROWS:
        rows = np.linspace(0, data.n_padded - 1, _MOST_ROWS).astype(np.int64)
        data = data.take(rows, data.weights[0, rows])
    fit = Fitting(tree, data)
    fit.run(1, 0.0)
    messages, weights = Messages(fit), data.weights[0]
    return {
        latent: entr(marginal).sum()
        - entr(messages.responsibilities(latent) / np.maximum(weights, 1e-300)).sum(axis=0)
        @ (weights / data.total_weight)
        for latent, marginal in tree.marginals.items()
    }


def _latent_names(count: int, columns: Iterable[Hashable]) -> list[Hashable]:
    """Y1, Y2, ..., or Y_1, Y_2, ... if a column has one of those names."""
    taken, prefix = set(columns), "Y"
    while not taken.isdisjoint(names := [f"{prefix}{i + 1}" for i in range(count)]):
        prefix += "_"
    return list(names)
