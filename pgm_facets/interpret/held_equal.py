"""The clusters of a facet, compared at equal values of the facets that share its columns.

Male and female crabs hardly differ in any one measurement, since size moves them all far more.
For their size, females are clearly wider at the rear.
"""

from collections.abc import Hashable
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from pgm_facets._arrays import Floats
from pgm_facets.factors.pouch import Pouch
from pgm_facets.factors.tabular import conditional
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.interpret.explained import offsets
from pgm_facets.models.crosses import clusters_in
from pgm_facets.models.tree import LatentTree


def sharers(model: LatentTree, facet: Hashable) -> list[Hashable]:
    """The other facets that some of its columns follow."""
    crosses = map(model._facets_of, model._crosses)
    members = {member for cross in crosses if facet in cross for member in cross}
    return [other for other in model.facets if other in members and other != facet]


class HeldEqual(Distributions):
    """The distributions given `facet`, with the other members of its crosses held equal.

    Each cluster gets the mix of the others' clusters that all rows have (direct standardisation),
    and a variance is what is left within those. `gradients` are the others that are continua.
    """

    def __init__(self, model: LatentTree, facet: Hashable, gradients: list[Hashable]) -> None:
        super().__init__(model)
        self.facet, self.gradients = facet, gradients
        for cross in set(model._crosses).intersection(self.joints[facet]):
            clusters, sizes = clusters_in(model, cross), self.sizes[cross]
            is_in = clusters.pop(facet) == np.arange(len(self.sizes[facet]))[:, None]
            others = np.unique(list(clusters.values()), axis=1, return_inverse=True)[1].ravel()
            # A combination that never occurs has no estimates to speak of.
            mix = conditional(is_in * (sizes > 0) * np.bincount(others, sizes)[others])
            self.joints[facet][cross] = self.sizes[facet][:, None] * mix

    def moments(self, facet: Hashable, column: Hashable) -> tuple[Floats, Floats]:
        if facet == self.facet and column in self._at_equal_scores:
            return self._at_equal_scores[column]
        return self._at_equal_clusters(facet, column)

    def pairwise(self, facet: Hashable, column: Hashable) -> float:
        """For a number or a scale, that of Gaussians with these `moments`."""
        if not self.has_order(column):
            return super().pairwise(facet, column)
        explained = float(self.sizes[facet] @ offsets(self, facet, column)[:, 0] ** 2)
        return -np.log1p(-min(explained, 1 - 1e-9)) / 2

    def _at_equal_clusters(self, facet: Hashable, column: Hashable) -> tuple[Floats, Floats]:
        if facet != self.facet or facet not in self.model._facets_of(column):
            return super().moments(facet, column)
        home = self.model._home_of(column)
        mix = self.links(facet)[home].given_facet  # [cluster, home's state]
        means, variances = super().moments(home, column)
        return mix @ means, mix @ variances

    @cached_property
    def _at_equal_scores(self) -> dict[Hashable, tuple[Floats, Floats]]:
        """The moments of the measurements that follow the facet and a gradient.

        A gradient's few levels leave much of it in the covariance of a pouch. So each column is
        also regressed, within levels, on the score that the gradient's other measurements give
        (analysis of covariance). Where the levels leave no correlation, this changes nothing.
        """
        moved = {column for gradient in self.gradients for column in self.columns[gradient]}
        pouches = [pouch for pouch in self.model.pouches if not moved.isdisjoint(pouch)]
        columns = [column for pouch in pouches for column in pouch]
        if not columns:
            return {}
        within = block_diag(*map(self._covariance_within, pouches))  # [column, column]
        weights = np.array([[self._weight(y, c) for c in columns] for y in self.gradients])
        moments = [self._at_equal_clusters(self.facet, column) for column in columns]
        means = np.array([mean for mean, _ in moments])  # [column, cluster]
        centred = means - (means @ self.sizes[self.facet])[:, None]
        found = {}
        for i, column in enumerate(columns):
            if self.facet in self.model._facets_of(column):
                scores = weights * (np.arange(len(columns)) != i)  # [gradient, column]
                shared = scores @ within[i]
                slopes = np.linalg.lstsq(scores @ within @ scores.T, shared)[0]
                left = max(1 - slopes @ shared / within[i, i], 1e-9)
                found[column] = means[i] - slopes @ scores @ centred, left * moments[i][1]
        return found

    def _covariance_within(self, pouch: Pouch) -> Floats:
        home = self.model._home_of(pouch)
        return np.tensordot(self.sizes[home], pouch_moments(self, home, pouch)[1], 1)

    def _weight(self, gradient: Hashable, column: Hashable) -> float:
        """In a gradient's score: the column's rise from the first level to the last, standardised
        twice, so that it weighs the standardised column."""
        if gradient not in self.model._facets_of(column):
            return 0.0
        sizes, (means, variances) = self.sizes[gradient], super().moments(gradient, column)
        return (means[-1] - means[0]) / (sizes @ (variances + (means - sizes @ means) ** 2))


def pouch_moments(known: Distributions, latent: Hashable, pouch: Pouch) -> tuple[Floats, Floats]:
    """The means [state, column] and covariances [state, column, column] given any latent."""
    cpd = known.model.get_cpds(pouch)
    mixing = known.links(latent)[
        cpd.evidence[0]
    ].given_facet  # [state, state of the pouch's parent]
    means = mixing @ cpd.means
    shifts = cpd.means - means[:, None]
    between = np.einsum("ks,ksi,ksj->kij", mixing, shifts, shifts)
    return means, np.tensordot(mixing, cpd.covariances, 1) + between
