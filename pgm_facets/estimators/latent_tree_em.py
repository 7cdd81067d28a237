"""Parameters for a tree whose structure is given."""

import math
import numbers
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from pgmpy.parameter_estimator.base import BaseParameterEstimator

from pgm_facets._arguments import check_count
from pgm_facets.data.column_types import MAX_CODES, choose_treatment
from pgm_facets.data.fallback import RELATIVE, Fallback
from pgm_facets.data.frames import frame_for
from pgm_facets.data.partitions import is_partitioned, map_delayed, without_rows
from pgm_facets.data.scales import treat_as_ordinal
from pgm_facets.data.schema import Schema
from pgm_facets.engine.conversion import cpds_of, tree_of
from pgm_facets.engine.covariance_bounds import check_bound
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting, pyramid, randomized
from pgm_facets.engine.runtime import one_blas_thread, seed_sequence
from pgm_facets.engine.smoothing import Smoothing, check_smoothing, strength_of, with_pseudo_counts
from pgm_facets.engine.sources import InMemory, Partitioned
from pgm_facets.engine.tree import Tree
from pgm_facets.engine.warm_up import load_kernels
from pgm_facets.estimators.state_matching import match_tree_states
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.factors.tabular import cluster_names, states_of
from pgm_facets.inference.prediction import warn_of_latent_columns
from pgm_facets.models.checks import check_structure
from pgm_facets.models.fit_record import bound_of
from pgm_facets.models.tree import LatentTree

_FULL = Fallback("full")
_FIRST_SWEEPS = 4
_MOST_ROWS_TO_RACE = 100_000


class LatentTreeEM(BaseParameterEstimator):
    """Expectation-maximisation for a `LatentTreeModel`, from many starts that race.

    It maximises the likelihood, with missing cells integrated out exactly, plus a weak prior on
    the tables, under a bound on the covariances.

    Parameters
    ----------
    latent_card : dict, optional
        The number of states of latents. By default that of a latent's CPD, or 2 if it has none.
    covariance_type : {"full", "tied"}, default="full"
        Whether each cluster has a covariance of its own in a pouch, or all share one, as in
        scikit-learn's `GaussianMixture`. If it is left out, the pouches that the model has tied
        stay so. Only in a tied pouch do the effects of several facets add up.
    covariance_bound : {"relative", "published"}, default="relative"
        As for `EAST`. If it is left out, a model that was learned under a bound keeps that.
    n_starts : int, default=32
        Random starts. The worse half drops out each time that the number of iterations doubles.
        On more than 100,000 rows, they race on a sample of that size.
    max_iter : int, default=500
        The most iterations for the winner.
    tol : float, default=1e-3
        Stop when an iteration adds less than this to the objective, summed over all rows.
    warm_start : bool, default=False
        Continue from the model's CPDs alone. Otherwise these, if it has them, join the race.
    smoothing : float, "auto" or None, default=None
        Pseudo-counts added to each cell of the tables after EM, so that the model predicts new
        rows better. "auto" chooses their number by cross-validation on the training rows.
    random_state : int, numpy random generator or None

    Attributes
    ----------
    parameters_ : list
        A CPD for each node, in the model's order.
    log_likelihood_ : float
    objective_ : float
        The log-likelihood plus the log prior, before any smoothing.
    n_iter_ : int
        The winner's iterations after the race.
    smoothing_ : float
        The pseudo-count that each cell got.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch
    >>> iris = load_iris(as_frame=True).data
    >>> model = LatentTreeModel([("species", Pouch(iris.columns))])
    >>> em = LatentTreeEM(latent_card={"species": 3}, random_state=0)
    >>> model.fit(iris, estimator=em).n_parameters
    44
    """

    _tags: ClassVar[dict] = {
        "supported_model_types": (LatentTree,),
        "supports_latent_variables": True,
        "supports_weighted_data": True,
    }
    # Older pickles lack these.
    smoothing: Smoothing = None
    covariance_type: str = _FULL

    def __init__(
        self,
        latent_card: Mapping[Hashable, int] | None = None,
        *,
        covariance_type: str = _FULL,
        covariance_bound: str = RELATIVE,
        n_starts: int = 32,
        max_iter: int = 500,
        tol: float = 1e-3,
        warm_start: bool = False,
        smoothing: Smoothing = None,
        random_state: Any = None,
    ) -> None:
        self.latent_card = latent_card
        self.covariance_type = covariance_type
        self.covariance_bound = covariance_bound
        self.n_starts = n_starts
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.smoothing = smoothing
        self.random_state = random_state
        super().__init__()

    def fit(self, model: LatentTree, data: Any, sample_weight: Any = None) -> Self:
        """Estimate `parameters_`; the model is left as it is.

        Parameters
        ----------
        model : LatentTreeModel
        data : DataFrame, 2-D array or Dask DataFrame
            Dask's workers sum each partition's sufficient statistics.
        sample_weight : array-like of shape (n_rows,), optional
            How many rows each row counts as. With Dask, the name of a column or a Dask Series.
        """
        self._check_arguments(model)
        warn_of_latent_columns(model, data)
        states, model = self._latent_states(model), model.copy()
        model._set_covariance_type(self.covariance_type)
        rng = np.random.default_rng(seed_sequence(self.random_state))
        load_kernels()
        with one_blas_thread():
            kind = Partitioned if is_partitioned(data) else InMemory
            bound = bound_of(model, self.covariance_bound)
            source = kind(data, schema_for(model, data), sample_weight, bound)
            needs_rows = not self.warm_start or self.smoothing == "auto"
            sample = source.sample(_MOST_ROWS_TO_RACE if needs_rows else 1, rng)
            if self.warm_start:  # any row will do to lay out the leaves
                start = tree_of(model, sample)
            else:
                start = self._best_start(model, states, sample, rng)
            fit = source.fitting(start)
            self.n_iter_ = fit.run(self.max_iter + 1, float(self.tol)) - 1
            tree, log_likelihood = fit.tree, fit.log_likelihood
            self.smoothing_ = strength_of(tree, sample, self.smoothing)
            if self.smoothing_:
                flat = with_pseudo_counts(
                    tree, source.expect, self.smoothing_, source.coding.limits
                )
                tree = Tree.from_branches(flat.split(flat.parameters))
                log_likelihood = source.expect(flat)[0]
        cpds = cpds_of(tree, fit.root, source.coding, dict(enumerate(model._all_latents)), states)
        by_node = {cpd.variable: cpd for cpd in cpds}
        self.parameters_ = [by_node[node] for node in model]
        if not self.warm_start:
            self.parameters_ = match_tree_states(model, self.parameters_)
        self.log_likelihood_ = log_likelihood - source.coding.log_jacobian
        self.objective_ = fit.objective - source.coding.log_jacobian
        return self

    def _best_start(
        self, model: LatentTree, states: dict, data: Dataset, rng: np.random.Generator
    ) -> Tree:
        has_parameters = len(model.cpds) == len(model) and states.items() <= model.states.items()
        starts = []
        if has_parameters:
            model.check_model()
            starts.append(Fitting(tree_of(model, data), data))

        def run(fit: Fitting, sweeps: int) -> None:
            fit.run(min(sweeps, self.max_iter + 1), float(self.tol))

        tree = tree_of(model, data, {latent: len(states[latent]) for latent in states})
        starts += [Fitting(randomized(tree, data, rng), data) for _ in range(self.n_starts)]
        return pyramid(starts, run, _FIRST_SWEEPS).tree

    def _check_arguments(self, model: LatentTree) -> None:
        if not isinstance(model, LatentTree):
            raise TypeError(f"LatentTreeEM fits a LatentTreeModel, not a {type(model).__name__}.")
        if self.covariance_type not in ("full", "tied"):
            raise ValueError(
                f"covariance_type must be 'full' or 'tied', not {self.covariance_type!r}. For "
                "diagonal covariances, give each column a pouch of its own."
            )
        check_bound(self.covariance_bound)
        check_smoothing(self.smoothing)
        check_count("n_starts", self.n_starts)
        check_count("max_iter", self.max_iter)
        for latent, count in (self.latent_card or {}).items():
            if latent not in model.latents:
                raise ValueError(f"latent_card names {latent!r}, which is no latent of the model.")
            if latent in model._crosses:
                raise ValueError(
                    f"latent_card names {latent!r}, whose states are the combinations of the "
                    f"clusters of {list(model._facets_of(latent))}. Name one of those."
                )
            check_count(f"latent_card[{latent!r}]", count)
        if not (isinstance(self.tol, numbers.Real) and self.tol >= 0):
            raise ValueError(f"tol must be a number from 0, not {self.tol!r}.")
        if self.warm_start:
            model.check_model()
        else:
            check_structure(model)

    def _latent_states(self, model: LatentTree) -> dict[Hashable, list]:
        """Each latent's states: its own, unless it has none or their number changes."""
        states: dict[Hashable, list] = {}
        crosses = model._crosses
        for latent in sorted(model._all_latents, key=crosses.__contains__):  # after their members
            cpd = model.get_cpds(latent)
            own = [] if cpd is None else list(states_of(cpd))
            count = (self.latent_card or {}).get(latent, len(own) or 2)
            if latent in crosses:
                count = math.prod(len(states[member]) for member in model._facets_of(latent))
            if self.warm_start and count != len(own):
                raise ValueError(f"warm_start cannot change the number of states of {latent!r}.")
            states[latent] = own if count == len(own) else cluster_names(count)
        return states


def schema_for(model: LatentTree, data: Any) -> Schema:
    """The model's columns. One outside a pouch has its CPD's categories, or else the data's."""
    latents, place = model.latents, {name: at for at, name in enumerate(model.column_notes)}
    leaves = [node for node in model if node not in latents]
    columns = [name for leaf in leaves for name in columns_of(leaf)]
    columns.sort(key=lambda name: place.get(name, len(place)))
    untyped = Schema(
        tuple(columns), {}, dict(model.column_notes), dict(model.column_labels), dict(model._traits)
    )
    cpds = {leaf: model.get_cpds(leaf) for leaf in leaves if not isinstance(leaf, Pouch)}
    values = _values(data, untyped, [leaf for leaf, cpd in cpds.items() if cpd is None])
    states = {
        leaf: _categories(values[leaf], untyped) if cpd is None else tuple(states_of(cpd))
        for leaf, cpd in cpds.items()
    }
    return replace(untyped, states=states)


def _values(data: Any, schema: Schema, columns: list[Hashable]) -> dict[Hashable, pd.Series]:
    """The values that occur in some columns."""
    if not is_partitioned(data):
        frame = frame_for(data, schema)
        return {name: frame[name].drop_duplicates() for name in columns}
    import dask

    frame_for(without_rows(data), schema)  # an absent column is an error before any work is done
    if not columns:
        return {}
    distinct = partial(_values, schema=schema, columns=columns)
    parts = dask.compute(*map_delayed(distinct, data.to_delayed()))
    return {name: pd.concat([part[name] for part in parts]) for name in columns}


def _categories(column: pd.Series, schema: Schema) -> tuple:
    if schema.traits_of(column.name).is_ordinal:
        states = treat_as_ordinal(column, None).states
    else:
        states = choose_treatment(column, "listed").states
    if states is None:
        raise ValueError(f"Column {column.name!r} is constant or empty. Leave it out of the model.")
    if len(states) > MAX_CODES and any(isinstance(s, float) and not s.is_integer() for s in states):
        raise ValueError(
            f"Column {column.name!r} looks continuous, but a bare leaf is categorical. "
            f"Use the leaf Pouch({column.name!r})."
        )
    return states
