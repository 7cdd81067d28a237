"""Clusters within clusters, each with a projection of its own."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax
from sklearn.utils.validation import check_is_fitted

from pgm_facets._arguments import check_count
from pgm_facets._arrays import Floats, Ints
from pgm_facets.display.wording import counted, percent_text
from pgm_facets.mixtures.base import OneClustering, check_fraction
from pgm_facets.mixtures.ppca import PPCA, Pair, Splitter, analyse
from pgm_facets.mixtures.profiles import NO_STRUCTURE
from pgm_facets.mixtures.rows import DistinctRows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(eq=False)
class _Node:
    """A cluster. One that is not split is carried down to the next level as it is."""

    model: PPCA
    icl_gain: float = math.nan
    split: Pair | None = None
    children: tuple["_Node", ...] = ()


class HierarchicalPPCA(OneClustering):
    """A divisive hierarchy of probabilistic principal component analysers (Su and Dy, 2004).

    Level 0 is the whole table. From one level to the next, each cluster is split in two if that
    raises its integrated classification likelihood (ICL). Memberships stay soft: a cluster's
    probability is shared out among its children.

    Parameters
    ----------
    max_clusters : int, default 20
        Where a level cannot take every split, those that gain most are made.
    retained_variance : float, default 0.9
        A cluster's dimension is the fewest principal axes, two at least, that hold this share of
        its variance. It is compared with two children of that same dimension.
    standardize : bool, default True
        Scale the columns to unit variance. Turn it off if they share a unit, as pixels do.
    n_init : int, default 20
        Random starts for each split.
    random_state : int or generator, optional
        Makes the result repeatable.

    Attributes
    ----------
    n_clusters_ : int
        At the last level.
    n_levels_ : int
        The number of the last level; 0 if the table was not split.
    hierarchy_ : DataFrame
        By (level, cluster): the `parent` in the level above, the `share` of rows, the
        `dimension`, and the `icl_gain` of its best split (missing if it had none).
    labels_ : ndarray of shape (n_rows,)
        At the last level.

    References
    ----------
    Su and Dy (2004). Automated hierarchical mixtures of probabilistic principal component
    analyzers. International Conference on Machine Learning.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import HierarchicalPPCA
    >>> X = load_iris().data
    >>> model = HierarchicalPPCA(random_state=0).fit(X)
    >>> np.bincount(model.predict(X, level=1))
    array([100,  50])
    """

    def __init__(
        self,
        *,
        max_clusters: int = 20,
        retained_variance: float = 0.9,
        standardize: bool = True,
        n_init: int = 20,
        random_state: Any = None,
    ) -> None:
        self.max_clusters = max_clusters
        self.retained_variance = retained_variance
        self.standardize = standardize
        self.n_init = n_init
        self.random_state = random_state

    def predict(self, X: Any, *, level: int = -1) -> Ints:
        """The likeliest cluster of each row at a level.

        Parameters
        ----------
        X : DataFrame or array
            Complete rows with the training table's columns, by name or in order.
        level : int, default -1
            0 is the whole table, and -1 the last level.
        """
        return self.predict_proba(X, level=level).argmax(axis=1)

    def predict_proba(self, X: Any, *, level: int = -1) -> Floats:
        """The probability of each of a level's clusters, of shape (n_rows, n_clusters).

        Parameters
        ----------
        X, level
            As in `predict`.
        """
        return self._posteriors(self._standardise(self._encode(X)), self._level(level)).T

    def project(self, X: Any, *, level: int = -1, cluster: int | None = None) -> pd.DataFrame:
        """Local coordinates PC1, PC2, ...: the posterior means of a cluster's latent variables.

        Parameters
        ----------
        X, level
            As in `predict`.
        cluster : int, optional
            The cluster of that level by which every row is projected. By default each row is
            projected by its likeliest cluster, and its coordinates beyond that cluster's dimension
            are missing.

        Examples
        --------
        >>> from sklearn.datasets import load_iris
        >>> from pgm_facets import HierarchicalPPCA
        >>> X = load_iris().data
        >>> list(HierarchicalPPCA(random_state=0).fit(X).project(X, level=0))
        ['PC1', 'PC2']
        """
        table, level = self._encode(X), self._level(level)
        cells, nodes = self._standardise(table), self._levels[level]
        if cluster is None:
            labels = self._posteriors(cells, level).argmax(axis=0)
        else:
            check_count("cluster", cluster, 0)
            if cluster >= len(nodes):
                raise ValueError(
                    f"Level {level} has clusters 0 to {len(nodes) - 1}, not {cluster}."
                )
            labels, nodes = np.zeros(cells.shape[1], dtype=int), [nodes[cluster]]
        coordinates = np.full((max(len(node.model.axes) for node in nodes), len(labels)), np.nan)
        for label, node in enumerate(nodes):
            own = node.model.project(self._stretch * cells[:, labels == label])
            coordinates[: len(own), labels == label] = own
        names = [f"PC{axis + 1}" for axis in range(len(coordinates))]
        return pd.DataFrame(coordinates.T, table.index, names)

    def score_samples(self, X: Any, *, level: int = -1) -> Floats:
        """The log density of each row under the mixture of a level's analysers.

        Parameters
        ----------
        X, level
            As in `predict`.
        """
        cells = self._stretch * self._standardise(self._encode(X))
        models = [node.model for node in self._levels[self._level(level)]]
        shares = np.array([[model.size / self._levels[0][0].model.size] for model in models])
        density = logsumexp([model.log_density(cells) for model in models], axis=0, b=shares)
        return density + np.log(self._stretch[:, 0] / self._scale).sum()

    def score(self, X: Any, y: Any = None) -> float:
        """The mean log density of the rows at the last level.

        Parameters
        ----------
        X : DataFrame or array
            As in `predict`.
        y : None
            Ignored.
        """
        return float(self.score_samples(X).mean())

    def plot_hierarchy(self, X: Any, *, labels: Any = None, max_level: int = 3) -> "Figure":
        """Draw each cluster's rows in its first two coordinates, a level under its parents.

        Parameters
        ----------
        X : DataFrame or array
            As in `predict`.
        labels : array of shape (n_rows,), optional
            Classes by which to colour the rows; by default their clusters at the last level drawn.
        max_level : int, default 3
            The last level to draw.

        Examples
        --------
        >>> from sklearn.datasets import load_iris
        >>> from pgm_facets import HierarchicalPPCA
        >>> X, species = load_iris(return_X_y=True)
        >>> figure = HierarchicalPPCA(random_state=0).fit(X).plot_hierarchy(X, labels=species)
        """
        from pgm_facets.mixtures.plots import plot_hierarchy

        check_is_fitted(self)
        check_count("max_level", max_level, 0)
        levels = range(min(max_level, self.n_levels_) + 1)
        views = [(self.predict(X, level=level), self.project(X, level=level)) for level in levels]
        return plot_hierarchy(self.hierarchy_, views, labels)

    def _level(self, level: int) -> int:
        n_levels = len(self._levels)
        if not isinstance(level, int | np.integer) or not -n_levels <= level < n_levels:
            raise ValueError(f"The hierarchy has levels 0 to {n_levels - 1}, not {level!r}.")
        return level % n_levels

    def _check_arguments(self) -> None:
        check_count("max_clusters", self.max_clusters)
        check_count("n_init", self.n_init)
        check_fraction("retained_variance", self.retained_variance)
        if not isinstance(self.standardize, bool | np.bool_):
            raise ValueError(f"standardize must be True or False, not {self.standardize!r}.")

    def _fit(self, rows: DistinctRows, seed: np.random.SeedSequence) -> None:
        relative = np.ones(len(rows.scale)) if self.standardize else rows.scale / rows.scale.max()
        self._stretch = relative[:, None]
        cells, rng = self._stretch * rows.cells, np.random.default_rng(seed)
        root = _Node(analyse(cells, rows.weights[0], self.retained_variance))
        self._levels = [[root]]
        untried = {root: rows.weights[0]}
        while untried and (room := self.max_clusters - len(self._levels[-1])):
            untried = self._divide(untried, cells, room, rng)
            if untried:
                below = [child for node in self._levels[-1] for child in node.children or [node]]
                self._levels.append(below)
        self.n_levels_, self.n_clusters_ = len(self._levels) - 1, len(self._levels[-1])
        self.hierarchy_ = self._tabulate(rows.size)

    def _divide(
        self, nodes: dict[_Node, Floats], cells: Floats, room: int, rng: np.random.Generator
    ) -> dict[_Node, Floats]:
        """Split the nodes that gain most. Nodes come, and children go, with their rows' weights."""
        gainful = []
        for node, weights in nodes.items():
            splitter = Splitter(cells, weights, node.model)
            if pair := splitter.best(self.n_init, rng):
                node.icl_gain = splitter.icl_gain(pair, self._levels[0][0].model.size)
                if node.icl_gain > 0:
                    gainful.append((node, pair))
        children: dict[_Node, Floats] = {}
        for node, pair in sorted(gainful, key=lambda split: -split[0].icl_gain)[:room]:
            shared_out = nodes[node] * softmax(pair.log_joint(cells), axis=0)
            models = (analyse(cells, weights, self.retained_variance) for weights in shared_out)
            node.split, node.children = pair, tuple(map(_Node, models))
            children.update(zip(node.children, shared_out, strict=True))
        return children

    def _tabulate(self, n_rows: float) -> pd.DataFrame:
        records, parents = [], [-1]
        for level, nodes in enumerate(self._levels):
            records += [
                (
                    level,
                    label,
                    parent,
                    node.model.size / n_rows,
                    len(node.model.axes),
                    node.icl_gain,
                )
                for label, (node, parent) in enumerate(zip(nodes, parents, strict=True))
            ]
            parents = [label for label, node in enumerate(nodes) for _ in node.children or [node]]
        columns = ["level", "cluster", "parent", "share", "dimension", "icl_gain"]
        return pd.DataFrame(records, columns=columns).set_index(["level", "cluster"])

    def _posteriors(self, cells: Floats, level: int = -1) -> Floats:
        cells = self._stretch * cells
        posteriors = [np.ones(cells.shape[1])]
        for nodes in self._levels[:level]:
            above, posteriors = posteriors, []
            for node, own in zip(nodes, above, strict=True):
                split = node.split
                posteriors.extend(own * softmax(split.log_joint(cells), axis=0) if split else [own])
        return np.array(posteriors)

    def _describe(self) -> list[str]:
        if not self.n_levels_:
            return [NO_STRUCTURE]
        leaves = dict(zip(self._levels[-1], self._profile.lines(), strict=True))
        root = self._levels[0][0]

        def branch(node: _Node, depth: int) -> list[str]:
            indent, dimension = "  " * depth, counted(len(node.model.axes), "dimension")
            if not node.children:
                return [f"{indent}{leaves[node].strip()}; {dimension}"]
            share = percent_text(node.model.size / root.model.size)
            line = f"{indent}{share} of rows, {dimension}; its split gains {node.icl_gain:,.1f} ICL"
            return [line, *(text for child in node.children for text in branch(child, depth + 1))]

        levels = counted(self.n_levels_, "level")
        return [f"Hierarchical PPCA: {self.n_clusters_} clusters in {levels}", "", *branch(root, 0)]
