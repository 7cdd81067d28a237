"""From the search's numbered tree to a model with stable names."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace

import numpy as np
from scipy.special import entr

from pgm_facets.data.schema import Schema
from pgm_facets.engine.conversion import cpds_of
from pgm_facets.engine.dataset import Coding, Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.messages import Messages
from pgm_facets.engine.roles import Roles
from pgm_facets.engine.tree import Tree
from pgm_facets.engine.variation import ranked_facets
from pgm_facets.factors.tabular import cluster_names
from pgm_facets.models.graph import CROSS, SHAPE, UNRELATED, Verdict
from pgm_facets.models.latent_tree import LatentTreeModel

_MOST_ROWS = 50_000


def named_model(tree: Tree, data: Dataset) -> LatentTreeModel:
    """Latents are Y1, Y2, ... by falling strength, and their states C1, C2, ... by falling size.

    A latent's strength is its mutual information with the whole row. Y1 is the root.
    """
    tree = _sorted(tree)
    strengths = _strengths(tree, data)
    clusterings = [latent for latent in strengths if tree.n_states(latent) > 1] or list(strengths)
    return _named(tree, data.coding, sorted(clusterings, key=lambda y: -strengths[y]), Roles())


def named_facets(
    tree: Tree, roles: Roles, coding: Coding, firmness: Mapping[int, float]
) -> LatentTreeModel:
    """Facets are Y1, Y2, ... by how much they explain; clusters on a scale run from low to high."""
    tree = _sorted(tree)
    facets = ranked_facets(tree, [*roles.shapes, *roles.crosses])
    for facet, own in facets.items():
        if (places := own.places_on_a_scale(is_sure=facet in roles.gradients)) is not None:
            tree.recode(facet, np.eye(len(places))[:, places.argsort()])
    model = _named(tree, coding, list(facets), roles)
    model._verdicts = {
        name: Verdict(facet in roles.gradients, firmness.get(facet))
        for name, facet in zip(model.facets, facets, strict=True)
    }
    return model


def _sorted(tree: Tree) -> Tree:
    tree = tree.copy()
    for latent in list(tree.marginals):
        tree.sort_states(latent)
        tree.leaves[latent] = dict(sorted(tree.leaves[latent].items(), key=lambda item: item[0]))
    return tree


def _named(tree: Tree, coding: Coding, facets: list[int], roles: Roles) -> LatentTreeModel:
    """Any latent without a role has one state, and holds unrelated columns."""
    unrelated = [y for y in tree.marginals if y not in {*facets, *roles.shapes, *roles.crosses}]
    others = {UNRELATED: unrelated, CROSS: roles.crosses, SHAPE: roles.shapes}
    names: dict[int, Hashable] = {}
    for prefix, latents in zip("YUXS", (facets, *others.values()), strict=True):
        names |= zip(
            latents, _latent_names(prefix, len(latents), coding.schema.layout), strict=True
        )
    states = {name: cluster_names(tree.n_states(latent)) for latent, name in names.items()}
    cpds = cpds_of(tree, next(iter(names)), coding, names, states)
    edges = [(cpd.variables[1], cpd.variable) for cpd in cpds[1:]]
    model = LatentTreeModel(edges, latents=list(names.values()))
    model.add_cpds(*cpds)
    model._describe_columns(_as_fitted(tree, coding))
    model._set_purposes({names[y]: purpose for purpose, latents in others.items() for y in latents})
    return model


def _as_fitted(tree: Tree, coding: Coding) -> Schema:
    """The schema, with the tied pouches, and the ordinal columns that fell back to a free table."""
    traits = dict(coding.schema.traits)
    for leaves in tree.leaves.values():
        for leaf in leaves:
            if leaf.n_levels and not leaf.is_ordinal:
                name = coding.names[leaf.columns[0]]
                traits[name] = replace(traits[name], is_ordinal=False)
    tied = (x.columns for leaves in tree.leaves.values() for x in leaves if x.is_tied)
    names = (coding.names[column] for columns in tied for column in columns)
    return replace(coding.schema, traits=traits).with_trait("is_tied", dict.fromkeys(names, True))


def _strengths(tree: Tree, data: Dataset) -> dict[int, float]:
    if data.n_padded > _MOST_ROWS:
        rows = np.linspace(0, data.n_padded - 1, _MOST_ROWS).astype(np.int64)
        data = data.take(rows, data.weights[0, rows])
    fit = Fitting.scored(tree, data)
    messages, weights = Messages(fit), data.weights[0]
    return {
        latent: entr(marginal).sum()
        - entr(messages.responsibilities(latent) / np.maximum(weights, 1e-300)).sum(axis=0)
        @ (weights / data.total_weight)
        for latent, marginal in tree.marginals.items()
    }


def _latent_names(prefix: str, count: int, columns: Iterable[Hashable]) -> list[Hashable]:
    """Y1, Y2, ..., or Y_1, Y_2, ... if a column has one of those names."""
    taken = set(columns)
    while not taken.isdisjoint(names := [f"{prefix}{i + 1}" for i in range(count)]):
        prefix += "_"
    return list(names)
