"""The pouch latent tree model of Poon et al. (2013)."""

import math
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pgmpy.models import DiscreteBayesianNetwork, JunctionTree, LinearGaussianBayesianNetwork

from pgm_facets.data.fallback import RELATIVE, Fallback
from pgm_facets.models import conversions, edits
from pgm_facets.models.fit_record import bound_of, record_fit, weight_type_of
from pgm_facets.models.hybrid_network import HybridBayesianNetwork
from pgm_facets.models.operators import EditableTree


class LatentTreeModel(EditableTree):
    """A tree of discrete latents, each a clustering of the rows, with the columns as leaves.

    A leaf is one categorical column or a `Pouch` of continuous columns. Pouches carry a
    `ConditionalGaussianCPD`, all other nodes a `TabularCPD`.

    Parameters
    ----------
    ebunch : iterable of (parent, child), optional
    latents : iterable, optional
        By default, the nodes that have children in `ebunch`. A list also sets the order of
        `facets`.

    Attributes
    ----------
    column_notes : dict
        How each column of the training table was treated, in that table's order.
    column_labels : dict
        The question or description of a column, for summaries, pictures and the report.

    References
    ----------
    Poon, Zhang, Liu and Liu (2013). Model-based clustering of high-dimensional data: variable
    selection versus facet determination. International Journal of Approximate Reasoning 54.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch
    >>> iris = load_iris(as_frame=True).data
    >>> model = LatentTreeModel([("species", Pouch(iris.columns))])
    >>> model = model.fit(iris, LatentTreeEM(latent_card={"species": 3}, random_state=0))
    >>> model.facets, model.states["species"]
    (('species',), ['C1', 'C2', 'C3'])
    >>> model.predict_probability(iris).shape
    (150, 3)
    """

    @property
    def n_parameters(self) -> int:
        """The number of free parameters, the d of BIC."""
        from pgm_facets.engine.conversion import count_parameters

        return count_parameters(self)

    def reroot(self, root: Hashable) -> "LatentTreeModel":
        """A copy with the latent `root` at the top, and the same distribution.

        Parameters
        ----------
        root : a latent of the model
        """
        return edits.reroot(self, root)

    def regularize(self) -> "LatentTreeModel":
        """A copy without redundant latents and states, and the same distribution of the columns.

        A facet of a continuous column is never redundant. One that shrinks gets new states C1,
        C2, ...
        """
        return edits.regularize(self)

    def rename(
        self,
        names: Mapping[Hashable, Hashable] | None = None,
        *,
        states: Mapping[Hashable, Mapping | Sequence] | None = None,
    ) -> "LatentTreeModel":
        """A copy with new names for latents, columns and states.

        Parameters
        ----------
        names : dict, optional
            ``{old name: new name}``.
        states : dict, optional
            For a latent or a categorical column, by either name: ``{old state: new state}`` or a
            list of all its new states.
        """
        return edits.rename(self, names or {}, states or {})

    def fit(self, data: Any, estimator: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Learn the CPDs of this tree in place, by default with ``LatentTreeEM()``.

        Parameters
        ----------
        data : DataFrame or 2-D array
            It may have missing cells.
        estimator : LatentTreeEM, optional
        sample_weight : array-like of shape (n_rows,), optional
            How many rows each row counts as.
        """
        from pgm_facets.estimators.latent_tree_em import LatentTreeEM

        estimator = LatentTreeEM() if estimator is None else estimator
        if isinstance(estimator, type) or not hasattr(estimator, "fit"):
            raise TypeError(f"estimator must be one such as LatentTreeEM(), not {estimator!r}.")
        before = self.states if len(self.cpds) == len(self) else {}
        self.add_cpds(*estimator.fit(self, data, sample_weight=sample_weight).parameters_)
        after = self.states  # a verdict holds only for clusters that can be told to be the old ones
        self._verdicts = {y: v for y, v in self._verdicts.items() if before.get(y) == after[y]}
        if isinstance(estimator, LatentTreeEM):
            self._set_covariance_type(estimator.covariance_type)
        bound = bound_of(self, getattr(estimator, "covariance_bound", RELATIVE))
        record_fit(self, sample_weight, bound)
        return self

    def predict(
        self,
        data: Any,
        *,
        variables: Iterable[Hashable] | None = None,
        blank_unanswered: bool = False,
        allow_absent: bool = False,
    ) -> pd.DataFrame:
        """The most probable cluster of each row: a categorical column for each facet.

        Parameters
        ----------
        data : DataFrame or 2-D array
            It may have missing cells. Its index is kept.
        variables : list, optional
            Latents or columns to predict in place of the facets. Their own cells are not used, and
            may be absent. A continuous column gets its mean.
        blank_unanswered : bool, default=False
            Leave a cluster missing if the row has none of its facet's columns. Otherwise it is a
            guess, and a warning counts such rows.
        allow_absent : bool, default=False
            Take a short questionnaire that lacks some of the model's columns.
        """
        from pgm_facets.inference import prediction

        return prediction.predict(self, data, blank_unanswered, allow_absent, variables)

    def predict_probability(
        self,
        data: Any,
        *,
        variables: Iterable[Hashable] | None = None,
        flat: bool = False,
        allow_absent: bool = False,
    ) -> pd.DataFrame:
        """P(cluster | row), with a (latent, state) MultiIndex as columns; see `predict`.

        Parameters
        ----------
        data : DataFrame or 2-D array
        variables, allow_absent
            As in `predict`. The variables must be discrete.
        flat : bool, default=False
            Name the columns by texts such as "Y1_C2", as Dask needs to write Parquet.
        """
        from pgm_facets.inference import prediction

        return prediction.predict_probability(self, data, flat, allow_absent, variables)

    def predict_scores(self, data: Any, *, allow_absent: bool = False) -> pd.DataFrame:
        """A standardised score for each row, in a column for each facet that is a gradient.

        It is continuous, rises with the gradient's levels, and has a mean near 0 and a standard
        deviation near 1 among rows like those that the model was learned from. Each column counts
        by how closely it follows the gradient; where it follows other facets too, these are held
        equal. A row with few of the columns scores nearer to 0, and one with none gets NaN.

        Parameters
        ----------
        data : DataFrame, 2-D array or Dask DataFrame
            It may have missing cells. Its index is kept.
        allow_absent : bool, default=False
            Whether `data` may lack some of the model's columns.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch
        >>> rng = np.random.default_rng(0)
        >>> size = rng.normal(size=(500, 1))
        >>> data = pd.DataFrame(size + rng.normal(size=(500, 6)), columns=list("abcdef"))
        >>> model = LatentTreeModel([("size", Pouch(column)) for column in data])
        >>> model = model.fit(data, LatentTreeEM({"size": 3}, random_state=0))
        >>> scores = model.predict_scores(data)
        >>> print(f"{np.corrcoef(scores['size'], size[:, 0])[0, 1]:.1f}")
        0.9
        """
        from pgm_facets.interpret.scores import predict_scores

        return predict_scores(self, data, allow_absent)

    def log_likelihood(self, data: Any, sample_weight: ArrayLike | None = None) -> float:
        """The weighted sum of log p(row), with missing cells summed out.

        Parameters
        ----------
        data : DataFrame or 2-D array
        sample_weight : array-like of shape (n_rows,), optional
            How many rows each row counts as.
        """
        from pgm_facets.inference import prediction

        return prediction.weighted_log_likelihood(self, data, sample_weight)[0]

    def bic_score(
        self,
        data: Any,
        sample_weight: ArrayLike | None = None,
        *,
        weight_type: str = Fallback("count"),
    ) -> float:
        """Log-likelihood - d/2 log N, where N is the sum of the weights. Higher is better.

        Parameters
        ----------
        data : DataFrame or 2-D array
        sample_weight : array-like of shape (n_rows,), optional
        weight_type : {"count", "survey"}, optional
            By default the weights mean what they did in the fit. Survey weights are first scaled to
            sum to the effective sample size.
        """
        from pgm_facets.inference import prediction

        weight_type = weight_type_of(self, weight_type)
        total, weight = prediction.weighted_log_likelihood(self, data, sample_weight, weight_type)
        if not weight:
            raise ValueError("BIC needs at least one row.")
        return total - self.n_parameters / 2 * math.log(weight)

    def impute(self, data: Any) -> pd.DataFrame:
        """A copy of `data` with each missing cell of a modelled column filled in.

        A continuous cell gets its mean given the rest of the row, kept within the column's known
        bounds. A categorical cell gets its most probable category.

        Parameters
        ----------
        data : DataFrame or 2-D array
        """
        from pgm_facets.inference import imputation

        return imputation.impute(self, data)

    def simulate(
        self,
        n_samples: int = 10,
        *,
        evidence: Mapping[Hashable, Any] | None = None,
        include_latents: bool = False,
        seed: int | np.random.Generator | None = None,
        show_progress: bool = False,
    ) -> pd.DataFrame:
        """Draw rows from the model.

        A column that was learned to be whole, or to have bounds, is rounded and clipped to match.

        Parameters
        ----------
        n_samples : int
        evidence : dict, optional
            Values of columns or latents. The rows are exact draws from the distribution given them.
        include_latents : bool
            Add a column for each latent.
        seed : int or numpy.random.Generator, optional
            By default it is drawn from NumPy's global generator, which `numpy.random.seed` fixes.
        show_progress : bool
            Accepted, so that calls written for pgmpy run; there is no bar.
        """
        from pgm_facets.inference import sampling

        return sampling.simulate(self, n_samples, evidence, include_latents, seed)

    def summary(self) -> str:
        """Each facet, its clusters, and what sets them apart, as text."""
        from pgm_facets.display.summary import summarize

        return summarize(self)

    def _repr_svg_(self) -> str | None:
        """The tree, for notebooks. A graph that is no latent tree yet is shown as text."""
        from pgm_facets.display.plots.tree import tree_svg

        try:
            return tree_svg(self)
        except ValueError:
            return None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a ``.json`` file, which is exact, or a ``.bif`` file for other programs.

        Parameters
        ----------
        path : str or path
            Its suffix chooses the format.
        """
        from pgm_facets.readwrite.model_files import save_model

        save_model(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "LatentTreeModel":
        """Read a ``.json`` or ``.bif`` file. If it is damaged, the ValueError says where.

        Parameters
        ----------
        path : str or path
        """
        from pgm_facets.readwrite.model_files import load_model

        return load_model(path, LatentTreeModel)

    def to_hybrid_network(self) -> HybridBayesianNetwork:
        """The same distribution, exactly, as a network that is open to any edit."""
        return HybridBayesianNetwork.from_network(self)

    def to_discrete_bayesian_network(
        self,
        *,
        continuous: Literal["bin", "drop"] | None = None,
        bins: int | Mapping[Hashable, int | ArrayLike] = conversions.DEFAULT_BINS,
    ) -> DiscreteBayesianNetwork:
        """The model as a pgmpy network, which is exact if it has no continuous columns.

        Parameters
        ----------
        continuous : {"bin", "drop"}
            Needed if there are continuous columns. "drop" sums them out. "bin" makes each a
            categorical leaf, which loses the correlations inside a pouch; the edges are in
            ``network.graph["bin_edges"]``.
        bins : int or dict
            The number of about equally likely bins, or by column a number or a list of cut points.
        """
        return conversions.to_discrete_bayesian_network(self, continuous, bins)

    @classmethod
    def from_discrete_bayesian_network(cls, network: DiscreteBayesianNetwork) -> Self:
        """The model of a tree-shaped network. If it marks no latents, its inner nodes are those.

        Parameters
        ----------
        network : pgmpy.models.DiscreteBayesianNetwork
            With all its CPDs.
        """
        return conversions.from_discrete_bayesian_network(network, cls)

    def to_linear_gaussian_bayesian_network(
        self, states: Mapping[Hashable, Any]
    ) -> LinearGaussianBayesianNetwork:
        """The continuous columns given ``{latent: state}`` for each latent that has a pouch.

        Parameters
        ----------
        states : dict
            The state at which each of those latents is held.
        """
        return conversions.to_linear_gaussian_bayesian_network(self, states)

    def to_junction_tree(self) -> JunctionTree:
        """A pgmpy junction tree of the discrete nodes. It warns if it loses columns."""
        return conversions.to_junction_tree(self)
