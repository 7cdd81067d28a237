"""From a part on the view to a piece of the model, in the columns' own units."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import count

import numpy as np
from scipy.special import rel_entr

from pgm_facets._arrays import Floats
from pgm_facets._threads import spread
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.roles import Roles
from pgm_facets.engine.tree import Tree, given_rows
from pgm_facets.inference.leaves import Design, Leaf, cross_design, crossed_clusters
from pgm_facets.search.facets import constants, shapes
from pgm_facets.search.facets.parts import Facet, Holder, Part
from pgm_facets.search.facets.spaces import blank, indicators
from pgm_facets.search.facets.views import Group, View

_WIDEST_POUCH = 60  # a wider one costs too much, and types of so many columns stand out anyway


@dataclass(eq=False)
class Piece:
    """A connected part of a tree on the table. It holds no rows."""

    tree: Tree = field(default_factory=Tree)
    roles: Roles = field(default_factory=Roles)
    facets: list[int] = field(default_factory=list)  # the latents of its part's facets


class Builder:
    """Fits leaves to the clusters that the search has settled. Its latents are numbered apart.

    `data` has the rows of `view` as they were.
    """

    def __init__(self, view: View, data: Dataset, with_shapes: bool) -> None:
        self._view, self._with_shapes, self._numbers = view, with_shapes, count()
        self.data = _with_fine_floors(data, view) if with_shapes else data
        self._places = {name: column for column, name in enumerate(data.coding.names)}
        self._shapes: dict[Leaf, Tree] = {}  # as first found: another rung only reweights them
        self._piece, self._unrelated = cache(self._build), cache(self._one_cluster)
        self.posteriors: dict[int, Floats] = {}  # [cluster, row] of each facet so far

    def pieces(self, rung: list[Part]) -> list[Piece]:
        """One for each part, and one of a single cluster for any columns that they leave."""
        rest = self._view.outside(part.columns for part in rung)
        return list(map(self._piece, [*rung, self._unrelated(rest)] if rest else rung))

    def _one_cluster(self, columns: Group) -> Part:
        everyone = np.ones_like(self.data.weights)
        return Part((Facet(everyone, False),), (Holder((0,), everyone, columns),))

    def _build(self, part: Part) -> Piece:
        piece, sizes = Piece(facets=[next(self._numbers) for _ in part.facets]), self._sizes
        tree = piece.tree
        for latent, facet in zip(piece.facets, part.facets, strict=True):
            tree.add_latent(latent, sizes(facet.posteriors))
            self.posteriors[latent] = facet.posteriors
            piece.roles.gradients += [latent] * facet.is_gradient
        for holder in part.holders:
            members = [piece.facets[facet] for facet in holder.facets]
            latent, design = members[0], Design()
            if len(members) > 1:
                latent, shape = next(self._numbers), list(map(tree.n_states, members))
                clusters = crossed_clusters(shape)  # [member, state]
                tree.add_latent(latent, sizes(holder.posteriors))
                for member, own, k in zip(members, clusters, shape, strict=True):
                    tree.link(member, latent, indicators(own, k) * tree.marginals[latent])
                piece.roles.crosses.append(latent)
                design = cross_design(clusters)
            tree.leaves[latent] |= self._tables(holder, design, part.is_unordered)
            for fitted in self._pouches(holder, design, part):
                self._attach(piece, latent, fitted.tree)
        return piece

    def _sizes(self, posteriors: Floats) -> Floats:
        counts = posteriors @ self.data.weights[0] + 0.01
        return counts / counts.sum()

    def _tables(self, holder: Holder, design: Design, is_unordered: bool) -> dict[Leaf, Floats]:
        """The categorical columns. An ordinal one gets a free table if its order hides too much."""
        columns = (column for column in holder.columns if not self._view.original(column))
        places = (self._places[name] for name in self._view.names_of(columns))
        leaves = [self.data.single_leaves[place]._replace(design=design) for place in places]
        ordered, free = (self._m_step(own, holder) for own in (leaves, map(Leaf.as_free, leaves)))
        n_rows = holder.posteriors @ self.data.weights[0]
        blocks: dict[Leaf, Floats] = {}
        for leaf in leaves:
            own, twin = ordered[leaf], free[leaf.as_free()]  # [state, category]
            hidden = n_rows @ rel_entr(twin, own).sum(axis=1)
            said = n_rows @ rel_entr(twin, n_rows @ twin / n_rows.sum()).sum(axis=1)
            price = self.data.penalty * (
                leaf.as_free().n_parameters(len(own)) - leaf.n_parameters(len(own))
            )
            is_free = price > 0 and hidden > max(
                price, constants.ORDER_LOSS * said * (not is_unordered)
            )
            blocks |= {leaf.as_free(): twin} if is_free else {leaf: own}
        return blocks

    def _m_step(self, leaves: Iterable[Leaf], holder: Holder) -> dict[Leaf, Floats]:
        k = len(holder.posteriors)
        tree = Tree({0: np.full(k, 1 / k)}, {0: {}}, {0: {leaf: blank(leaf, k) for leaf in leaves}})
        if tree.leaves[0]:
            fit = Fitting(tree, self.data, hint=np.log(holder.posteriors + 1e-12))
            fit.run(1, 0.0)
            tree = fit.tree
        return tree.leaves[0]

    def _pouches(self, holder: Holder, design: Design, part: Part) -> list[Fitting]:
        """The continuous columns one by one or, where that may be and fits better, in pouches."""
        view, data, clusters = self._view, self.data, _drawn(holder.posteriors)
        columns = [column for column in holder.columns if view.original(column)]
        alone = spread(lambda c: self._single(view.names_of([c]), clusters), columns, data.n_padded)
        singles = dict(zip(columns, alone, strict=True))
        forms = [list(singles.values())]
        if part.has_pouch and 1 < len(columns) <= _WIDEST_POUCH:
            tied = self._pouch(view.names_of(columns))._replace(is_tied=True, design=design)
            pouches = [
                own
                for own in part.pouches or [columns]
                if len(own) > 1 and singles.keys() >= set(own)
            ]
            rest = [
                singles[column] for column in columns if all(column not in own for own in pouches)
            ]
            forms.append([shapes.plain(data, tied, clusters)])
            forms.append([*(self._shaped(view.names_of(own), clusters) for own in pouches), *rest])
        # Each fit also counts the clusters' own likelihood and sizes.
        counts = clusters @ data.weights[0]
        own = counts @ np.log(counts / counts.sum() + 1e-300) - data.penalty * (len(counts) - 1)
        return max(forms, key=lambda fits: sum(fit.bic - own for fit in fits))

    def _single(self, names: list[Hashable], clusters: Floats) -> Fitting:
        """A column with its copies."""
        if (leaf := self._pouch(names)) in self._shapes:
            return shapes.same_shape(self.data, leaf, self._shapes[leaf], clusters)
        fit = self._shaped(names, clusters)
        self._shapes[leaf] = fit.tree
        return fit

    def _shaped(self, names: list[Hashable], clusters: Floats) -> Fitting:
        if not self._with_shapes:
            return shapes.plain(self.data, self._pouch(names), clusters)
        columns = [self._view.originals[name] for name in names]
        return shapes.best_shape(self.data, self._pouch(names), columns, clusters)

    def _pouch(self, names: list[Hashable]) -> Leaf:
        return self.data.pouch(sorted(self._places[name] for name in names))

    def _attach(self, piece: Piece, latent: int, fitted: Tree) -> None:
        """Hang a leaf on a latent as it is in a tree of `shapes`."""
        tree = piece.tree
        tree.leaves[latent] |= fitted.leaves[0]
        if 1 in fitted.marginals:
            shape = next(self._numbers)
            joint = tree.marginals[latent][:, None] * given_rows(fitted.joints[0][1])
            tree.add_latent(shape, joint.sum(axis=0))
            tree.link(latent, shape, joint)
            tree.leaves[shape] = fitted.leaves[1]
            piece.roles.shapes.append(shape)


def _drawn(posteriors: Floats) -> Floats:
    """[cluster, row] indicators drawn from the posteriors. A leaf fitted to these cannot drift."""
    thresholds = np.random.default_rng(0).random(posteriors.shape[1]) * posteriors.sum(axis=0)
    return indicators((posteriors.cumsum(axis=0) < thresholds).sum(axis=0), len(posteriors))


def _with_fine_floors(data: Dataset, view: View) -> Dataset:
    """The floor of a skewed column follows its crowded part, which would otherwise be one blur."""
    spreads = dict(zip(data.coding.schema.continuous, data.coding.spreads, strict=True))
    finest = {name: column.finest_spread for name, column in view.originals.items()}
    finer = {name: value for name, value in finest.items() if value < spreads[name]}
    return replace(data, coding=data.coding.refined(finer))
