"""The papers' search for the highest BIC, as an estimator."""

import math
import os
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, Self

from pgm_facets.data.encoded import Table
from pgm_facets.data.table import learn_table
from pgm_facets.engine.conversion import tree_of
from pgm_facets.engine.naming import named_model
from pgm_facets.engine.smoothing import Smoothing
from pgm_facets.engine.tree import Tree
from pgm_facets.estimators.searching import Run, SearchEstimator, smoothing_step
from pgm_facets.models.latent_tree import LatentTreeModel
from pgm_facets.readwrite.codebooks import load_codebook
from pgm_facets.search.monitor import Outcome, Step
from pgm_facets.search.polish import polish
from pgm_facets.search.portfolio import EFFORTS, Portfolio

_CLEAR_GAIN = 0.01  # in BIC


class EAST(SearchEstimator):
    """Describe a table's distribution by the pouch latent tree with the highest BIC found.

    The search is that of Chen et al. (2012) and Poon et al. (2013), run from several starts. For a
    few facets that a person can read, use `FacetFinder`.

    Parameters
    ----------
    categorical : "auto" or list, default="auto"
        The numeric columns to treat as categorical. "auto" picks those with at most ten distinct
        whole numbers, and ``[]`` none. Text, bool and category columns always are.
    ordinal : list or dict, optional
        Columns of ordered answers, to model with one slope a cluster. A dict gives each its levels
        from low to high.
    codebook : path or DataFrame, optional
        A row for each column, with its role, type, order of answers, missing codes, spellings to
        join, range and label, as ``pgm-facets columns`` writes it. It overrules every guess.
    smoothing : float or "auto", optional
        Pseudo-counts for each cell of the fitted tables, so that new rows are predicted better.
        "auto" chooses by cross-validation. By default there are none.
    covariance_bound : {"relative", "published"}, default="relative"
        How narrow a cluster may be. "relative" is free of units; "published" is the papers'.
        BICs compare only under the same bound.
    effort : int from 1 to 5, default=2
        Each step up takes several times as long, and tends to find a higher BIC.
    random_state : int, numpy random generator or None
        The same seed gives the same model whatever `n_jobs` is.
    n_jobs : int, optional
        How many climbs run at once. By default all cores, or what ``joblib.parallel_config`` says.
    max_time : float, optional
        Seconds after which the best model so far is kept. Ctrl-C does the same.
    start_model : LatentTreeModel, optional
        A model of the same columns to improve on.
    checkpoint : path, optional
        A model file that always holds a recent best model. If it exists, the search resumes from
        it, and not from `start_model`.
    show_progress : bool, default=True

    Attributes
    ----------
    model_ : LatentTreeModel
        Latents are Y1, Y2, ... by falling mutual information with the rows, and their states C1,
        C2, ... by falling size. One latent with one state means: no cluster structure.
        Columns that follow no latent hang on U1, which is not a facet.
    history_ : pandas.DataFrame
        The accepted steps that led to `model_`: step, operator, description and bic_score.
    stopped_early_ : str or None
        Why the search was cut short, if it was. `fit` also warns of that.
    n_features_in_ : int
        The number of columns seen in `fit`, with those that were set aside.
    feature_names_in_ : ndarray of str
        Their names, if the table had names and all were text.

    Examples
    --------
    >>> from pgm_facets import EAST
    >>> from sklearn.datasets import load_iris
    >>> iris = load_iris(as_frame=True).data
    >>> model = EAST(random_state=0, show_progress=False).fit(iris).model_
    >>> len(model.predict(iris))
    150
    """

    _no_structure = "one cluster has the best BIC found"
    ordinal = smoothing = codebook = None  # for older pickles

    def __init__(
        self,
        *,
        categorical: str | Iterable[Hashable] = "auto",
        ordinal: Any = None,
        codebook: Any = None,
        smoothing: Smoothing = None,
        covariance_bound: str = "relative",
        effort: int = 2,
        random_state: Any = None,
        n_jobs: int | None = None,
        max_time: float | None = None,
        start_model: LatentTreeModel | None = None,
        checkpoint: str | os.PathLike | None = None,
        show_progress: bool = True,
    ) -> None:
        self.categorical = categorical
        self.ordinal = ordinal
        self.codebook = codebook
        self.smoothing = smoothing
        self.covariance_bound = covariance_bound
        self.effort = effort
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.max_time = max_time
        self.start_model = start_model
        self.checkpoint = checkpoint
        self.show_progress = show_progress

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Learn the model of a DataFrame or a 2-D array.

        Parameters
        ----------
        X : DataFrame or 2-D array
        y : ignored
        sample_weight : array-like, optional
            How many rows each row counts as.
        """
        self._fit(X, sample_weight)
        return self

    def _learn_table(self, X: Any, sample_weight: Any) -> Table:
        codebook = load_codebook(self.codebook)
        return learn_table(
            X, self.categorical, sample_weight, ordinal=self.ordinal, codebook=codebook
        )

    def _prepare(self, run: Run) -> "_HighestBic":
        given = None
        if run.given is not None:  # by its CPDs alone, since EAST knows no crosses and no ties
            given = tree_of(run.given._from_cpds(run.given.cpds, run.given.latents), run.data)
        return _HighestBic(run, given, self.effort, self.smoothing)

    @staticmethod
    def _describe(best: Outcome) -> str:
        return f"BIC score {best.bic_score:,.1f}"


@dataclass
class _HighestBic:
    """A `Search`."""

    run: Run
    given: Tree | None
    effort: int
    smoothing: Smoothing

    def search(self) -> Outcome:
        data, _, seed, monitor, workers, on_progress, _, is_resumed = self.run
        portfolio = Portfolio(data, EFFORTS[self.effort], seed, monitor, workers, on_progress)
        return portfolio.search(self.given, also_afresh=is_resumed)

    def draft(self, outcome: Outcome) -> LatentTreeModel:
        return named_model(outcome.tree, self.run.data)

    def finish(self, outcome: Outcome) -> tuple[LatentTreeModel, list[Step]]:
        data, monitor = self.run.data, self.run.monitor
        if outcome.n_rows < data.total_weight:
            outcome = polish(outcome, data, monitor, ("EM", "on all rows"))
        if self.given is not None:  # the search may have judged it on a sample
            unscored = Outcome(self.given, -math.inf, 0, [])
            start = polish(unscored, data, monitor, ("start", "the given model"))
            if start.bic_score > outcome.bic_score + _CLEAR_GAIN:
                outcome = start
        tree, last = smoothing_step(outcome.tree, data, self.smoothing)
        return named_model(tree, data), [*outcome.steps, *last]
