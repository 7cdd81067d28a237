"""Give one facet the number of clusters that the user wants (Poon et al., 2013, section 8.4.4)."""

from collections.abc import Hashable, Iterator
from itertools import product
from typing import Any

import numpy as np
from scipy.special import softmax

from pgm_facets._arguments import check_count
from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.fallback import RELATIVE
from pgm_facets.data.messages import quote, warn
from pgm_facets.data.table import encode_table
from pgm_facets.engine.conversion import cpds_of, tree_of
from pgm_facets.engine.covariance_bounds import check_bound
from pgm_facets.engine.crosses import recode_member
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting, pyramid
from pgm_facets.engine.messages import Messages
from pgm_facets.engine.runtime import one_blas_thread, seed_sequence
from pgm_facets.engine.tree import Tree
from pgm_facets.engine.warm_up import load_kernels
from pgm_facets.factors.tabular import cluster_names
from pgm_facets.interpret.arguments import check_model
from pgm_facets.models.fit_record import bound_of
from pgm_facets.models.latent_tree import LatentTreeModel
from pgm_facets.models.unrooted import UnrootedTree
from pgm_facets.search.features import Features
from pgm_facets.search.regularity import merging
from pgm_facets.search.sampling import growing_samples
from pgm_facets.search.splits import SPLITS, halving, halving_hint

_N_GROUPINGS = 8  # starts of the search for the clusters to merge
_N_DRAWS = 3  # of each kind of cut
_FIRST_SWEEPS, _LAST_SWEEPS = 4, 500
_TOLERANCE = 1e-3


def refit_facet(
    model: LatentTreeModel,
    data: Any,
    facet: Hashable,
    n_clusters: int,
    *,
    sample_weight: Any = None,
    covariance_bound: str = RELATIVE,
    random_state: Any = 0,
) -> LatentTreeModel:
    """A copy of the model in which one facet has `n_clusters` clusters.

    The new clusters start as unions or halves of the old ones, so that the facet stays about the
    same thing. EM then refits its columns and its links. The tree is unchanged, and so are the
    clusters of every other facet, though a row's probabilities for them may shift. Columns
    that it shares with other facets are refitted for all of them.

    Parameters
    ----------
    model : LatentTreeModel
    data : DataFrame or 2-D array
    facet : a latent of the model
    n_clusters : int
        The new clusters are C1, C2, ... by falling size. With the old number, the names stay.
    sample_weight : array-like of shape (n_rows,), optional
    covariance_bound : {"relative", "published"}, default="relative"
        If it is left out, the one that the model was learned with.
    random_state : int, numpy random generator or None, default=0

    Warns
    -----
    UserWarning
        If the facet's neighbours have too few categories to tell that many clusters apart.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret
    >>> iris = load_iris(as_frame=True).data
    >>> model = LatentTreeModel([("kind", Pouch(iris.columns))])
    >>> model = model.fit(iris, LatentTreeEM(random_state=0))
    >>> interpret.refit_facet(model, iris, "kind", 3).states["kind"]
    ['C1', 'C2', 'C3']
    """
    check_model(model, facet)
    check_count("n_clusters", n_clusters)
    check_bound(covariance_bound)
    rng = np.random.default_rng(seed_sequence(random_state))
    table = encode_table(data, model.schema, sample_weight)
    load_kernels()
    with one_blas_thread():
        dataset = Dataset.of(table, bound_of(model, covariance_bound))
        sample = growing_samples(dataset, rng)[0]  # a tall table's starts race on part of it
        star = _Star(model, facet, sample)
        tree, states = star.tree, model.states
        if n_clusters > max(len(states[facet]), most := UnrootedTree(model).most_states(facet)):
            warn(
                f"The neighbours of {quote(facet)} can tell at most {max(most, 1)} clusters apart, "
                f"so other sets of {n_clusters} clusters would fit just as well."
            )
        if n_clusters < len(states[facet]):
            tree = star.merged(n_clusters, rng)
        while tree.n_states(star.hub) < n_clusters:
            tree = star.split(tree, rng)
        star = star if sample is dataset else _Star(model, facet, dataset)
        tree = star.fitted(tree, _LAST_SWEEPS).tree
    refitted = model.reroot(facet)
    if n_clusters != len(states[facet]):
        tree.sort_states(star.hub)
        for latent in star.hub, *star.crosses:
            states[star.names[latent]] = cluster_names(tree.n_states(latent))
        refitted._verdicts.pop(facet, None)
    refitted.add_cpds(*cpds_of(tree, star.hub, dataset.coding, star.names, states))
    return refitted.reroot(next(latent for latent in model._all_latents if not model.pred[latent]))


class _Star:
    """A facet and its crosses, with their leaves and adjacent latents.

    The frozen rest of the tree is evidence on those latents.
    """

    def __init__(self, model: LatentTreeModel, facet: Hashable, data: Dataset) -> None:
        self.data, self.names = data, dict(enumerate(model._all_latents))
        number = model._all_latents.index
        self.hub = number(facet)
        members = {cross: model._facets_of(cross) for cross in model._crosses}
        self.crosses = {
            number(x): list(map(number, ys)) for x, ys in members.items() if facet in ys
        }
        messages = Messages(Fitting.frozen(tree_of(model, data), data))
        self.tree, self.evidence, _ = messages.cut_out((), (), whole=[self.hub, *self.crosses])

    def fitted(self, tree: Tree, sweeps: int) -> Fitting:
        fit = Fitting(tree, self.data, self.hub, self.evidence)
        fit.run(sweeps, _TOLERANCE)
        return fit

    def merged(self, n_clusters: int, rng: np.random.Generator) -> Tree:
        """The grouping of the clusters that loses the least likelihood, by hill climbing.

        Groupings are scored as they are. Raced by EM, they would drift to whatever split fits best.
        """
        scores: dict[tuple[int, ...], float] = {}

        def score(groups: Ints) -> float:
            key = tuple(groups.tolist().index(group) for group in groups)  # whatever their numbers
            if key not in scores:
                scores[key] = self.fitted(self._recoded(self.tree, _onto(groups)), 1).objective
            return scores[key]

        def climb(groups: Ints) -> Ints:
            while score(best := max(_moves(groups), key=score, default=groups)) > score(groups):
                groups = best
            return groups

        evenly = np.arange(self.tree.n_states(self.hub)) % n_clusters
        starts = [merging(self.tree, self.hub, n_clusters).argmax(axis=1)]
        starts += [rng.permutation(evenly) for _ in range(_N_GROUPINGS - 1)]
        return self._recoded(self.tree, _onto(max(map(climb, starts), key=score)))

    def split(self, tree: Tree, rng: np.random.Generator) -> Tree:
        """One more cluster: the winner of a race between ways to cut each cluster in two."""
        fit, k = self.fitted(tree, 1), tree.n_states(self.hub)
        log_posterior = fit.flat.propagate(fit.rows).log_posterior[
            fit.flat.state_slices()[self.hub]
        ]
        weights = np.exp(np.maximum(log_posterior, -60.0)) * self.data.weights
        features, starts = self._features(), []
        for state in range(k):
            halves = self._recoded(tree, halving(k, state))
            for cut in SPLITS * _N_DRAWS:
                hint = halving_hint(k, state, cut(features, weights[state], rng))
                starts.append(Fitting(halves, self.data, self.hub, self.evidence, hint))

        return pyramid(starts, lambda fit, sweeps: fit.run(sweeps, _TOLERANCE), _FIRST_SWEEPS).tree

    def _recoded(self, tree: Tree, transition: Floats) -> Tree:
        """A copy with new clusters, given P(new | old) as [old, new]."""
        tree = tree.copy()
        recode_member(tree, self.hub, transition, self.crosses)
        return tree

    def _features(self) -> np.ndarray:
        """[feature, row] to cut along: the facet's columns, and its neighbours' clusters."""
        features = Features(self.data)
        leaves = (leaf for own in self.tree.leaves.values() for leaf in own)
        own = features.of(column for leaf in leaves for column in leaf.columns)
        offsets, evidence = self.evidence
        blocks = (evidence[at : at + self.tree.n_states(y)] for y, at in offsets.items())
        neighbours = [softmax(block, axis=0) for block in blocks]
        return np.vstack([features.matrix[own], *neighbours], dtype=float)


def _onto(groups: Ints) -> Floats:
    """[member, group] indicators."""
    return np.eye(groups.max() + 1)[groups]


def _moves(groups: Ints) -> Iterator[Ints]:
    """The groupings with one member moved, and no group left empty."""
    sizes = np.bincount(groups)
    for member, target in product(range(len(groups)), range(len(sizes))):
        if target != groups[member] and sizes[groups[member]] > 1:
            yield np.where(np.arange(len(groups)) == member, target, groups)
