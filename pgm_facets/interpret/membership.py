"""What a facet's own columns say of each row's cluster, and so of the clusters' sizes.

A posterior from the whole row borrows from neighbouring facets, so whatever goes with those would
seem to go with this one. The profiles stay as the model has them; the sizes are those of the rows.
"""

from collections.abc import Callable, Hashable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from pgm_facets._arrays import Floats
from pgm_facets.data.messages import quote
from pgm_facets.factors.tabular import conditional
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.interpret.influence import Influences, View
from pgm_facets.interpret.sample import Sample

#: The least share of a difference between clusters that a rule of assignment must leave.
_USABLE = 0.05
_LEAST_SIZE = 1e-9  # of a cluster, so that no row becomes impossible
_ABSENT = 1e-3  # a cluster for which the rows have this little likelihood is surely not among them


class Rule(NamedTuple):
    """A way to assign rows to clusters."""

    columns: list[Hashable]  # that it reads
    likelihoods: Floats  # [row, cluster] of those columns, up to a factor in each row
    answered: np.ndarray  # [row] whether it has any of them
    assigned: Floats  # [row, cluster] indicators, or else probabilities; zeros if not answered
    caveat: str = ""


class Membership:
    """One facet in one sample. It may also be a cross, whose "clusters" are then its states."""

    def __init__(
        self,
        known: Distributions,
        sample: Sample,
        facet: Hashable,
        influences: Callable[[], Influences],
    ) -> None:
        self.known, self.sample, self.facet, self._influences = known, sample, facet, influences
        self.clusters = known.states[facet]
        for rule in self._rules():
            posterior = conditional(rule.likelihoods * known.sizes[facet])
            if share_kept((posterior.T * sample.weights) @ rule.assigned) >= _USABLE:
                break
        self.columns, self.likelihoods, self.answered, self.assigned, self.caveat = rule
        self.weights = sample.weights * self.answered

    def _rules(self) -> Iterator[Rule]:
        """The best first."""
        known, facet = self.known, self.facet
        if facet not in known.columns:
            members = known.model._facets_of(facet)
            yield self._soft_rule(list({c: None for y in members for c in known.columns[y]}))
            return
        if own := known.columns[facet]:
            soft = self._soft_rule(own)
            hard = np.eye(len(self.clusters))[soft.assigned.argmax(axis=1)]
            yield soft._replace(assigned=hard * soft.answered[:, None])
            yield soft  # a cluster may be no row's most probable one
        if len(known.model.facets) > 1 or not own:
            yield self._soft_rule(list(known.schema.columns))._replace(
                caveat=f"The columns of {quote(facet)} cannot tell its clusters apart, so rows are "
                "assigned from all columns. Whatever goes with another facet may seem to go with "
                "this one."
            )

    def _soft_rule(self, columns: list[Hashable]) -> Rule:
        likelihoods = self.likelihoods_of(columns)
        answered = np.any([~np.isnan(self.sample.cells[column]) for column in columns], axis=0)
        posterior = conditional(likelihoods * self.known.sizes[self.facet])
        return Rule(columns, likelihoods, np.asarray(answered), posterior * answered[:, None])

    def likelihoods_of(self, columns: list[Hashable]) -> Floats:
        """P(the row's cells in `columns` | cluster) as [row, cluster], up to a row's factor."""
        model = self.known.marginal_model(self.facet, columns)
        posterior = self.sample.beliefs(model).posteriors[self.facet]
        return conditional(posterior / np.maximum(self.known.sizes[self.facet], _LEAST_SIZE))

    @cached_property
    def sizes(self) -> Floats:
        """Among all rows that answered."""
        return fit_sizes(self.likelihoods, self.weights, self.known.sizes[self.facet])

    @cached_property
    def posterior(self) -> Floats:
        """[row, cluster], under `sizes`."""
        return conditional(self.likelihoods * self.sizes)

    @cached_property
    def _view(self) -> View:
        return self._influences().view(self.facet, self.columns, needed=False)

    def size_influences(self, weights: Floats, sizes: Floats) -> Floats:
        """[row, group, cluster], for the `sizes[group, cluster]` under `weights[group, row]`."""
        is_in: np.ndarray = weights.T > 0  # [row, group]
        priors = np.where(is_in.any(axis=1, keepdims=True), is_in @ sizes, self.sizes)
        posterior = conditional(self.likelihoods * priors)
        moved = self._view.posterior_influences(posterior, weights.T).reshape(-1, *sizes.shape)
        by_group = zip(moved.transpose(1, 0, 2), weights, sizes, strict=True)
        return np.stack([_on_sizes(posterior, *group) for group in by_group], axis=1)

    @cached_property
    def overall_influences(self) -> Floats:
        """[row, cluster], for `sizes`."""
        return self.size_influences(self.weights[None], self.sizes[None])[:, 0]

    def influences(self, features: Floats) -> Floats:
        """What a row adds to `features.T @ posterior` by moving the profiles and the sizes.

        `features` is [row, feature], and the result is [row, feature * cluster].
        """
        posterior, k = self.posterior, len(self.sizes)
        moved = self._view.posterior_influences(posterior, np.c_[self.weights, features])
        on_sizes = _on_sizes(posterior, moved[:, :k], self.weights, self.sizes)
        slopes = [  # [feature, cluster] in each cluster's size
            features.T @ (ratios[:, None] * (own - posterior))
            for own, ratios in zip(np.eye(k), (posterior / self.sizes).T, strict=True)
        ]
        return moved[:, k:] + on_sizes @ np.reshape(slopes, (k, -1))


def _on_sizes(posterior: Floats, moved: Floats, weights: Floats, sizes: Floats) -> Floats:
    """The influences [row, cluster] on one group's sizes.

    A row adds its own score: its posterior over the sizes, less one. Through the fit it has also
    `moved[row, cluster]` the sum of the group's posteriors, and so the other rows' scores.
    """
    ratios = posterior / sizes * (weights > 0)[:, None]
    scores = (ratios - np.average(ratios, 0, weights)) * (weights > 0)[:, None]
    information = (ratios.T * weights) @ ratios
    return (scores + moved / sizes) @ np.linalg.pinv(information, 1e-10, hermitian=True)


def fit_sizes(likelihoods: Floats, weights: Floats, start: Floats) -> Floats:
    """The most likely sizes of the clusters, given `likelihoods[row, cluster]`.

    The mean posterior is only EM's first step, and still leans towards the `start`.
    """
    if not weights.any():
        return start
    likelihoods, shares = likelihoods[weights > 0], weights[weights > 0] / weights.sum()

    def loss(sizes: Floats) -> tuple[float, Floats]:  # at its minimum, the sizes sum to one
        densities = likelihoods @ sizes
        return sizes.sum() - shares @ np.log(densities), 1 - (shares / densities) @ likelihoods

    def step(sizes: Floats) -> Floats:
        return np.maximum(shares @ conditional(likelihoods * sizes), _LEAST_SIZE)

    bounds, options = [(_LEAST_SIZE, None)] * len(start), {"ftol": 1e-14, "gtol": 1e-9}
    first = step(np.maximum(start, _LEAST_SIZE))
    return step(minimize(loss, first, jac=True, bounds=bounds, options=options).x)


def tell_sizes(likelihoods: Floats, weights: Floats) -> bool:
    """Whether the rows determine the sizes. One yes-or-no answer cannot, of three clusters."""
    if not weights.any():
        return False
    rows = likelihoods[weights > 0]
    rows = rows[:, rows.max(axis=0) > _ABSENT]
    return bool(np.linalg.matrix_rank(rows.T @ rows, hermitian=True, rtol=1e-10) == rows.shape[1])


def share_kept(confusion: Floats) -> float:
    """What misassignment leaves of the difference between clusters that it blurs most."""
    return float(np.abs(np.linalg.eigvals(conditional(confusion))).min())
