"""What a model says exactly about a facet and one other variable."""

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.factors.tabular import conditional, table_of, tabular_cpd
from pgm_facets.inference.batch import Propagator
from pgm_facets.interpret.entropy import shared_information
from pgm_facets.models.tree import CPD, LatentTree

#: Where each Gaussian cuts the line into panels for quadrature, in its standard deviations.
_CUTS = np.array([-7.0, -4.5, -3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0, 4.5, 7.0])
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(4)
#: Amounts of information that agree to this many decimals are tied, and keep their given order.
DECIMALS = 12


class Link(NamedTuple):
    """How a latent is reached from some facet."""

    previous: Hashable | None  # its neighbour on the way to the facet
    given_facet: Floats  # [facet's state, state]


class Distributions:
    """The marginal and pairwise distributions of a checked model.

    Attributes
    ----------
    sizes : dict
        Latent -> P(latent).
    joints : dict
        Latent -> adjacent latent -> P(latent, adjacent).
    columns : dict
        Facet -> its columns, also those behind a shape latent, in the table's order. A column
        under a cross is listed for each member.
    home : dict
        Column -> the latent that it hangs on, which may be no facet.
    """

    def __init__(self, model: LatentTree) -> None:
        self.model, self.schema, self.states = model, model.schema, model.states
        self.propagator = Propagator(model)
        self.sizes: dict[Hashable, Floats] = {}
        self.joints: dict[Hashable, dict[Hashable, Floats]] = {y: {} for y in model._all_latents}
        for latent, joint in self.propagator.clique_beliefs({}).items():
            self.sizes[latent] = joint.sum(axis=0)
            for parent in model.pred[latent]:
                self.joints[parent][latent], self.joints[latent][parent] = joint, joint.T
        self._leaf_of = {
            column: leaf for leaf in model if leaf not in self.sizes for column in columns_of(leaf)
        }
        self.home = {c: next(iter(model.pred[self._leaf_of[c]])) for c in self.schema.columns}
        self.columns: dict[Hashable, list[Hashable]] = {y: [] for y in model.facets}
        self._hanging_on: dict[Hashable, list[Hashable]] = {y: [] for y in self.joints}
        followed = {latent: model._facets_of(latent) for latent in self.joints}
        for column, latent in self.home.items():
            self._hanging_on[latent].append(column)
            for facet in followed[latent]:
                self.columns[facet].append(column)
        self._links: dict[Hashable, dict[Hashable, Link]] = {}

    def links(self, facet: Hashable) -> dict[Hashable, Link]:
        """Every latent as seen from `facet`, nearest first."""
        if facet not in self._links:
            self._links[facet] = dict(self._walk(facet))
        return self._links[facet]

    def _walk(self, facet: Hashable) -> Iterator[tuple[Hashable, Link]]:
        reached = [(facet, Link(None, np.eye(len(self.sizes[facet]))))]
        for latent, link in reached:  # grows as it is read
            yield latent, link
            for other, joint in self.joints[latent].items():
                if other != link.previous:
                    reached.append((other, Link(latent, link.given_facet @ conditional(joint))))

    def joint(self, facet: Hashable, other: Hashable) -> Floats:
        """P(facet, other) as [facet's state, other's state], for any two latents."""
        return self.sizes[facet][:, None] * self.links(facet)[other].given_facet

    def shares(self, facet: Hashable, column: Hashable) -> Floats:
        """P(column | facet) as [state, category]."""
        return self.links(facet)[self.home[column]].given_facet @ self._tables[column]

    def has_order(self, column: Hashable) -> bool:
        """Whether it runs from low to high: a number, or a scale of more than two levels."""
        return column not in self.schema.states or self.schema.traits_of(column).n_levels > 2

    def level_shares(self, facet: Hashable, column: Hashable) -> Floats:
        """P(level | facet) as [state, level], among the answers that are on the scale."""
        return conditional(self.shares(facet, column)[:, : self.schema.traits_of(column).n_levels])

    def answered(self, facet: Hashable, column: Hashable) -> Floats:
        """The share of each cluster whose answer has a place in the column's order."""
        if column not in self.schema.states:
            return np.ones(len(self.sizes[facet]))
        return self.shares(facet, column)[:, : self.schema.traits_of(column).n_levels].sum(axis=1)

    def moments(self, facet: Hashable, column: Hashable) -> tuple[Floats, Floats]:
        """The means and variances given each state of `facet`; for a scale, of its positions."""
        if column in self.schema.states:
            shares = self.level_shares(facet, column)
            return pooled(shares, np.arange(shares.shape[1], dtype=float), np.zeros(1))
        return pooled(self.links(facet)[self.home[column]].given_facet, *self._gaussians(column))

    def pairwise(self, facet: Hashable, column: Hashable) -> float:
        """I(facet; column)."""
        return shared_information(self.joint(facet, self.home[column]) @ self._tables[column])

    def ranking(self, facet: Hashable, most: int | None = None) -> dict[Hashable, float]:
        """I(facet; column) for the `most` columns where it is highest, in falling order."""
        # A column says no more about the facet than its latent does, which spares most of them.
        ceilings = {y: shared_information(self.joint(facet, y)) for y in self.joints}
        place = {column: i for i, column in enumerate(self.schema.columns)}
        found: dict[Hashable, float] = {}
        for latent in sorted(ceilings, key=lambda y: -ceilings[y]):
            if most and sum(value > ceilings[latent] for value in found.values()) >= most:
                break
            found |= {column: self.pairwise(facet, column) for column in self._hanging_on[latent]}
        order = sorted(found, key=lambda column: (-round(found[column], DECIMALS), place[column]))
        return {column: found[column] for column in order[:most]}

    def marginal_model(self, facet: Hashable, columns: Sequence[Hashable]) -> LatentTree:
        """The model of `facet` and `columns` alone. It is far quicker to propagate in."""
        links, needed = self.links(facet), {facet}
        for column in columns:
            latent = self.home[column]
            while latent not in needed:
                needed.add(latent)
                latent = links[latent].previous
        cpds: list[CPD] = []
        for latent in filter(needed.__contains__, links):
            parent = links[latent].previous
            joint = self.sizes[latent][None] if parent is None else self.joints[parent][latent]
            cpds.append(tabular_cpd(latent, parent, conditional(joint), self.states))
        wanted = set(columns)
        for leaf in dict.fromkeys(self._leaf_of[column] for column in columns):
            cpd = self.model.get_cpds(leaf)
            if isinstance(leaf, Pouch):
                kept = [i for i, column in enumerate(leaf) if column in wanted]
                cpd = ConditionalGaussianCPD(
                    Pouch([leaf.variables[i] for i in kept]),
                    cpd.means[:, kept],
                    cpd.covariances[:, kept][:, :, kept],
                    cpd.evidence,
                    self.states,
                )
            cpds.append(cpd)
        return LatentTree._from_cpds(cpds, needed)

    def _gaussians(self, column: Hashable) -> tuple[Floats, Floats]:
        cpd = self.model.get_cpds(self._leaf_of[column])
        i = cpd.variable.variables.index(column)
        return cpd.means[:, i], cpd.covariances[:, i, i]

    @cached_property
    def _tables(self) -> dict[Hashable, Floats]:
        """P(column | its latent), over categories or over the nodes of a quadrature rule."""
        return {
            column: conditional(table_of(self.model.get_cpds(column)))
            if column in self.schema.states
            else _quadrature(*self._gaussians(column))
            for column in self.schema.columns
        }


def pooled(mixing: Floats, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """The means and variances [mixture] of mixtures with the weights `mixing[mixture, part]`."""
    overall = mixing @ means
    return overall, (mixing * (variances + (means - overall[:, None]) ** 2)).sum(axis=1)


def _quadrature(means: Floats, variances: Floats) -> Floats:
    """Each Gaussian's mass [state, node] at Gauss-Legendre nodes that resolve all of them."""
    centres, spreads = (means - means.mean())[:, None], np.sqrt(variances)[:, None]
    cuts = np.unique(centres + spreads * _CUTS)
    half_widths = np.diff(cuts)[:, None] / 2
    nodes = (cuts[:-1, None] + half_widths * (1 + _NODES)).ravel()
    densities = np.exp(-(((nodes - centres) / spreads) ** 2) / 2)
    return conditional(densities * (half_widths * _NODE_WEIGHTS).ravel())
