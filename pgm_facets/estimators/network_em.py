"""Parameters for a hybrid network whose structure is given."""

import numbers
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
from pgmpy.parameter_estimator.base import BaseParameterEstimator

from pgm_facets._arguments import check_count
from pgm_facets.data.partitions import is_partitioned
from pgm_facets.engine.fitting import pyramid
from pgm_facets.engine.runtime import one_blas_thread, seed_sequence
from pgm_facets.estimators.network_problem import Problem
from pgm_facets.estimators.network_steps import Ascent
from pgm_facets.estimators.state_matching import in_old_order
from pgm_facets.factors.cpds import CPD
from pgm_facets.inference.answers import impossible_rows
from pgm_facets.inference.network_batch import NetworkPropagator
from pgm_facets.models.network import Network
from pgm_facets.models.network_checks import check_structure
from pgm_facets.running.progress import _Bar

_FIRST_LAP = 4  # iterations before the first starts drop out
_QUIET_SECONDS = 2  # a quicker fit shows no bar


class NetworkEM(BaseParameterEstimator):
    """Expectation-maximisation for a `HybridBayesianNetwork`.

    It maximises the likelihood, with latents and missing cells integrated out exactly. One start
    is from the network's present CPDs, adapted to any new parents. Random starts race, and their
    winner is taken if it does better; its states then get the names of those that they resemble.

    A node without a CPD takes its kind from the table. It is continuous if it is a `Pouch`, or if
    its column has fractions or more than ten different numbers.

    Parameters
    ----------
    latent_card : dict, optional
        The number of states of discrete latents. By default that of a latent's CPD, or of its
        column in the table, or else 2.
    fixed : list, optional
        The nodes whose CPDs stay as they are. A column stands for its pouch.
    n_starts : int, default=16
        Random starts, if there is a latent whose meaning no fixed child sets. The worse half drops
        out each time that the number of iterations doubles.
    max_iter : int, default=500
        The most iterations from any one start.
    tol : float, default=1e-3
        Stop when an iteration adds less than this to the objective, summed over all rows.
    warm_start : bool, default=False
        Continue from the present CPDs alone. A zero in their tables then stays zero.
    smoothing : float, default=0
        Pseudo-counts added to each cell of the tables that are learned. With none, what the rows
        never show gets probability 0, as in pgmpy.
    random_state : int, numpy random generator or None
    show_progress : bool, default=True
        Count the iterations of a fit that takes more than two seconds.

    Attributes
    ----------
    parameters_ : list
        A CPD for each node, in the network's order.
    log_likelihood_ : float
    objective_ : float
        The log-likelihood plus the log prior that `smoothing` stands for.
    history_ : list of float
        The objective at the winning start, and after each of its iterations. It never falls.
    n_iter_ : int
    converged_ : bool
        Whether `tol` ended the fit, rather than `max_iter`.

    References
    ----------
    Lauritzen (1995). The EM algorithm for graphical association models with missing data.
    Computational Statistics and Data Analysis 19.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import HybridBayesianNetwork, NetworkEM, Pouch
    >>> iris = load_iris(as_frame=True).frame
    >>> rows = iris.assign(target=iris["target"].where(iris.index % 10 == 0))  # 15 labels
    >>> network = HybridBayesianNetwork([("target", Pouch(iris.columns[:4]))], latents=["target"])
    >>> network = network.fit(rows, NetworkEM(random_state=0))
    >>> guesses = network.predict(iris, variables=["target"])["target"]
    >>> bool((guesses == iris["target"]).mean() > 0.9)
    True
    """

    _tags: ClassVar[dict] = {
        "supported_model_types": (Network,),
        "supports_latent_variables": True,
        "supports_weighted_data": True,
    }

    def __init__(
        self,
        latent_card: Mapping[Hashable, int] | None = None,
        *,
        fixed: Iterable[Hashable] | None = None,
        n_starts: int = 16,
        max_iter: int = 500,
        tol: float = 1e-3,
        warm_start: bool = False,
        smoothing: float = 0.0,
        random_state: Any = None,
        show_progress: bool = True,
    ) -> None:
        self.latent_card = latent_card
        self.fixed = fixed
        self.n_starts = n_starts
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.smoothing = smoothing
        self.random_state = random_state
        self.show_progress = show_progress
        super().__init__()

    def fit(self, model: Network, data: Any, sample_weight: Any = None) -> Self:
        """Estimate `parameters_`; the network is left as it is.

        Parameters
        ----------
        model : HybridBayesianNetwork
        data : DataFrame
            It needs a column for each node that is not latent. Cells may be missing. If it has a
            column for a latent, that latent is known wherever its cell is not missing.
        sample_weight : array-like of shape (n_rows,), optional
            How many rows each row counts as.
        """
        self._check_arguments(model, data)
        rng = np.random.default_rng(seed_sequence(self.random_state))
        fixed = {model._node_of(name) for name in model._listed(self.fixed)}
        problem = Problem(model, data, sample_weight, self.latent_card or {}, fixed)
        present = problem.start(rng, problem.unknown_latents(), keep=True)
        propagator = NetworkPropagator.for_cells(list(present.values()), problem.cells)
        starts = [present, *self._other_starts(problem, rng)]

        bar = _Bar(desc="EM", leave=False, delay=_QUIET_SECONDS, disable=not self.show_progress)
        with one_blas_thread(), bar:
            ascents = [Ascent(problem, propagator, cpds, self.smoothing) for cpds in starts]
            best = self._best(ascents, problem, bar)
            self.parameters_ = list(best.cpds.values())
            if best is not ascents[0]:
                self.parameters_ = _with_old_names(
                    problem, list(present.values()), self.parameters_
                )
        self.log_likelihood_, self.objective_ = best.log_likelihood, best.objective
        self.history_, self.n_iter_ = best.history, len(best.history) - 1
        self.converged_ = best.has_converged(self.tol)
        return self

    def _other_starts(self, problem: Problem, rng: np.random.Generator) -> list[dict]:
        network = problem.network
        latents = {y for y in problem.latents if problem.fixed.isdisjoint(network.succ[y])}
        free = [node for node in network if node not in problem.fixed]
        if self.warm_start:
            return []
        if any(problem.family_of(node) & latents for node in free):
            return [problem.start(rng, latents, keep=False) for _ in range(self.n_starts)]
        # Present CPDs may hold zeros, which EM never leaves.
        has_cpds = any(network.get_cpds(node) is not None for node in free)
        return [problem.start(rng, (), keep=False)] if has_cpds else []

    def _best(self, ascents: list[Ascent], problem: Problem, bar: _Bar) -> Ascent:
        """Run the first start to its end, and also the winner of a race among the others."""

        def run(ascent: Ascent, n_iterations: int) -> None:
            for _ in range(min(n_iterations, self.max_iter + 1 - len(ascent.history))):
                if ascent.has_converged(self.tol):
                    break
                ascent.step()
                bar.set_postfix_str(f"objective {ascent.objective:,.2f}", refresh=False)
                bar.update()

        finalists, others = (
            [ascent for ascent in some if np.isfinite(ascent.log_likelihood)]
            for some in (ascents[:1], ascents[1:])
        )
        if not finalists and not others:
            advice = "take the zeros out of the CPDs that are fixed, or that warm_start starts from"
            raise impossible_rows(problem.index[ascents[-1].impossible_rows], advice)
        if others:
            finalists.append(pyramid(others, run, _FIRST_LAP))
        for finalist in finalists:
            run(finalist, self.max_iter)
        first, last = finalists[0], finalists[-1]
        is_better = last.objective - first.objective > self.tol + 1e-12 * abs(first.objective)
        return last if is_better else first

    def _check_arguments(self, model: Network, data: Any) -> None:
        if not isinstance(model, Network):
            raise TypeError(
                f"NetworkEM fits a HybridBayesianNetwork, not a {type(model).__name__}: "
                "convert it with HybridBayesianNetwork.from_network."
            )
        if is_partitioned(data):
            raise TypeError("NetworkEM needs a table in memory: pass data.compute(), or a sample.")
        check_structure(model)
        check_count("n_starts", self.n_starts)
        check_count("max_iter", self.max_iter)
        for name, value in (("tol", self.tol), ("smoothing", self.smoothing)):
            if not (isinstance(value, numbers.Real) and 0 <= float(value) < np.inf):
                raise ValueError(f"{name} must be a number from 0, not {value!r}.")
        for latent, count in (self.latent_card or {}).items():
            if latent not in model.latents or model._is_continuous(latent):
                raise ValueError(f"latent_card names {latent!r}, which is no discrete latent.")
            check_count(f"latent_card[{latent!r}]", count)


def _with_old_names(problem: Problem, old: list[CPD], new: list[CPD]) -> list[CPD]:
    """Match the states of those latents that neither known cells nor a fixed CPD hold in place."""
    held = {member for node in problem.fixed for member in problem.family_of(node)}
    loose = problem.latents.intersection(problem.states) - held - problem.unknown_latents()
    if not (latents := [latent for latent in loose if not problem.is_observed(latent)]):
        return new
    propagator = NetworkPropagator.for_cells(new, problem.cells, latents)
    before, after = (
        propagator.with_cpds(cpds).predict(problem.cells, len(problem.weights))[1]
        for cpds in (old, new)
    )
    return in_old_order(new, before, after, problem.weights)
