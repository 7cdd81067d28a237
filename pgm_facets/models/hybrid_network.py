"""Bayesian networks of discrete and continuous nodes."""

import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Self

import pandas as pd
from numpy.typing import ArrayLike
from pgmpy.factors.discrete import DiscreteFactor

from pgm_facets.factors.drawing import Seed
from pgm_facets.models.network import Network


class HybridBayesianNetwork(Network):
    """Any DAG of discrete and continuous nodes, with exact inference.

    A discrete node has a `TabularCPD`, and only discrete parents. A continuous node, which is one
    column or a `Pouch` of them, has a `ConditionalGaussianCPD`, and parents of either kind.

    Parameters
    ----------
    ebunch : iterable of (parent, child), optional
        A column inside a pouch may be a parent on its own.
    latents : iterable, optional
        The nodes, of either kind, that a table need not have.
    roles : dict, optional
        pgmpy's other roles, such as ``{"outcomes": ["vote"]}``.

    References
    ----------
    Lauritzen and Wermuth (1989). Graphical models for associations between variables, some of
    which are qualitative and some quantitative. Annals of Statistics 17.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import HuginPropagation, HybridBayesianNetwork
    >>> iris = load_iris(as_frame=True).frame
    >>> length, width = "petal length (cm)", "petal width (cm)"
    >>> network = HybridBayesianNetwork([("target", length), ("target", width), (length, width)])
    >>> network.fit(iris).get_cpds(width)
    <ConditionalGaussianCPD P(petal width (cm) | target:3, petal length (cm))>
    >>> HuginPropagation(network).map_query(["target"], {width: 1.3})
    {'target': 1}
    """

    def fit(self, data: Any, estimator: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Learn the CPDs in place. If that fails, the network stays as it was.

        Parameters
        ----------
        data : DataFrame
            It may have missing cells, and a column for a latent that is known in some rows.
        estimator : NetworkEM, optional
            By default, ``NetworkEM()``.
        sample_weight : array-like of shape (n_rows,), optional
            How many rows each counts as.
        """
        from pgm_facets.estimators.network_em import NetworkEM

        estimator = NetworkEM() if estimator is None else estimator
        if isinstance(estimator, type) or not hasattr(estimator, "fit"):
            raise TypeError(f"estimator must be one such as NetworkEM(), not {estimator!r}.")
        self.add_cpds(*estimator.fit(self, data, sample_weight=sample_weight).parameters_)
        return self

    def predict(self, data: Any, *, variables: Iterable[Hashable] | None = None) -> pd.DataFrame:
        """The likeliest state of discrete variables in each row, and the mean of continuous ones.

        Parameters
        ----------
        data : DataFrame
            Absent columns and missing cells are unobserved. The index is kept.
        variables : list, optional
            Each is predicted on its own, from the columns that are not in this list. By default,
            as in pgmpy, the result is the whole row: every variable of the network, with the
            unobserved discrete ones in their likeliest joint state.
        """
        from pgm_facets.inference import network_prediction

        return network_prediction.predict(self, data, variables)

    def predict_probability(
        self, data: Any, *, variables: Iterable[Hashable] | None = None, flat: bool = False
    ) -> pd.DataFrame:
        """P(state | row), with a (variable, state) MultiIndex as columns.

        Parameters
        ----------
        data : DataFrame
            As in `predict`.
        variables : list, optional
            Discrete variables, as in `predict`. By default, those that `data` has no column for.
        flat : bool
            Name the columns by texts such as "smoker_yes", as pgmpy does.
        """
        from pgm_facets.inference import network_prediction

        return network_prediction.predict_probability(self, data, variables, flat)

    def log_likelihood(self, data: Any, sample_weight: ArrayLike | None = None) -> float:
        """The weighted sum of log p(row), with missing cells summed out.

        Parameters
        ----------
        data, sample_weight
            As in `fit`. A latent's known cells count as observed.
        """
        from pgm_facets.inference import network_prediction

        return network_prediction.log_likelihood(self, data, sample_weight)

    def simulate(
        self,
        n_samples: int = 10,
        do: Mapping[Hashable, Any] | None = None,
        evidence: Mapping[Hashable, Any] | None = None,
        virtual_evidence: Iterable[DiscreteFactor] | None = None,
        *,
        include_latents: bool = False,
        seed: Seed = None,
        show_progress: bool = False,
    ) -> pd.DataFrame:
        """Draw rows from the network, exactly: none is rejected or weighted.

        Parameters
        ----------
        n_samples : int
        do : dict, optional
            Values that are set by intervention, so that they say nothing of their causes.
        evidence, virtual_evidence
            As in `HuginPropagation.query`. They are observed after the intervention.
        include_latents : bool
            Add a column for each latent.
        seed : int or numpy.random.Generator, optional
            By default it is drawn from NumPy's global generator, which `numpy.random.seed` fixes.
        show_progress : bool
            Accepted, so that calls written for pgmpy run; there is no bar.
        """
        from pgm_facets.inference import network_sampling

        given = (do, evidence, virtual_evidence)
        return network_sampling.simulate(self, n_samples, *given, include_latents, seed)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the network to a file.

        Parameters
        ----------
        path : str or path
            A ``.json`` file is exact. A ``.bif`` file is standard BIF, for other programs, and
            holds only discrete nodes.
        """
        from pgm_facets.readwrite.model_files import save_model

        save_model(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "HybridBayesianNetwork":
        """Read a network. If the file is damaged, the ValueError says where.

        Parameters
        ----------
        path : str or path
            A ``.json`` file that `save` wrote, or a ``.bif`` file.
        """
        from pgm_facets.readwrite.model_files import load_model

        return load_model(path, HybridBayesianNetwork)

    def _repr_svg_(self) -> str | None:
        """The graph, for notebooks."""
        from pgm_facets.display.plots.network import network_svg

        return network_svg(self)
