"""A finished model back in the engine, so that EM can go on from it."""

from dataclasses import replace

import numpy as np
from scipy.linalg import eigvalsh

from pgm_facets.data.encoded import Table
from pgm_facets.data.messages import warn
from pgm_facets.engine.conversion import tree_of
from pgm_facets.engine.dataset import Coding, Dataset
from pgm_facets.engine.tree import Tree
from pgm_facets.inference.leaves import from_moments
from pgm_facets.inference.sampling import simulate
from pgm_facets.kernels.bounds import Restraints
from pgm_facets.models.fit_record import bound_of
from pgm_facets.models.tree import LatentTree

_FEWEST_CELLS = 3  # for each parameter
_LEAST_SCALE = 1e-10  # a variance is a difference of moments, and has no more digits


def reopened(model: LatentTree, table: Table) -> tuple[Tree, Dataset]:
    """The model's tree, and the table with every row left in its place."""
    if table.weights @ np.isfinite(table.cells).sum(axis=0) < _FEWEST_CELLS * model.n_parameters:
        warn(
            f"{table.weights.sum():,.0f} rows are too few to tell how sure the model's "
            f"{model.n_parameters:,} parameters are. Pass all the rows that it was learned from."
        )
    coding = Coding.of_table(_with_spread(model, table), bound_of(model))
    data = Dataset.of_rows(table, coding, np.arange(len(table.weights)))
    tree = tree_of(model, data)
    return tree, replace(data, coding=replace(coding, limits=_admitting(tree, coding.limits)))


def _with_spread(model: LatentTree, table: Table) -> Table:
    """A subgroup may lack a continuous column, or agree on it. The model then gives it a scale."""
    cells = table.cells
    for place, name in enumerate(table.schema.columns):
        seen = cells[place][~np.isnan(cells[place]) & (table.weights > 0)]
        if name not in table.schema.states and not (len(seen) and np.ptp(seen)):
            cells = cells.copy() if cells is table.cells else cells
            draws = simulate(model, cells.shape[1], None, False, np.random.default_rng(0))
            cells[place] = draws[name]
    return replace(table, cells=cells)


def _admitting(tree: Tree, limits: Restraints) -> Restraints:
    """The floors, lowered wherever the tree lies below them: it was learned under other ones."""
    scales = np.ones(len(limits.noise))
    for leaves in tree.leaves.values():
        for leaf in (leaf for leaf in leaves if leaf.is_pouch):
            columns = list(leaf.columns)
            floor = limits.floor[np.ix_(columns, columns)] * len(columns) ** limits.growth
            floor += np.diag(limits.noise[columns])
            least = min(eigvalsh(own, floor)[0] for own in from_moments(leaves[leaf])[1])
            scales[columns] = np.clip(least, _LEAST_SCALE, 1.0)
    floor = limits.floor * np.sqrt(np.outer(scales, scales))
    return limits._replace(floor=floor, noise=limits.noise * scales)
