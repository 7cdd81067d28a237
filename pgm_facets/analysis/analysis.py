"""`Analysis` itself, with the methods that relate a facet to groups and to other columns."""

from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from pgm_facets.analysis.checking import Checking
from pgm_facets.analysis.delivering import Delivering
from pgm_facets.interpret.comparison import tabulate_outcomes
from pgm_facets.interpret.groups import tabulate_sizes
from pgm_facets.interpret.invariance import tabulate_invariance
from pgm_facets.interpret.outside import read_outside
from pgm_facets.interpret.regression import tabulate_predictors


class Analysis(Delivering, Checking):
    """A model with its rows and their design, so that nothing is passed or computed twice.

    Every interval and test allows for the weights, the strata and the sampling units, and for the
    uncertainty of the model's parameters. The tree and the numbers of clusters are taken as given.

    Parameters
    ----------
    model : LatentTreeModel
    data : DataFrame or 2-D array
        The rows that the model was learned from or others, such as a new wave, with any further
        columns.
    sample_weight : name of a column, or array-like of shape (n_rows,), optional
    weight_type : {"survey", "count"}, default="survey"
        Whether a row stands for a share of a population, or for so many observed rows. If it is
        left out, the weights mean what they did in the fit.
    strata : name of a column, or array-like of shape (n_rows,), optional
        Each needs two or more sampling units.
    psu : name of a column, or array-like of shape (n_rows,), optional
        The primary sampling units, such as schools, or people who have several rows. Each lies in
        one stratum.

    References
    ----------
    Binder, D. A. (1983). On the variances of asymptotically normal estimators from complex
    surveys. International Statistical Review 51, 279-292.

    Rao, J. N. K. and Scott, A. J. (1984). On chi-squared tests for multiway contingency tables
    with cell proportions estimated from survey data. Annals of Statistics 12, 46-60.

    Examples
    --------
    >>> from statsmodels.datasets import anes96
    >>> from pgm_facets import Analysis, LatentTreeEM, LatentTreeModel
    >>> data = anes96.load_pandas().data
    >>> model = LatentTreeModel([("views", column) for column in ["selfLR", "ClinLR", "PID"]])
    >>> analysis = Analysis(model.fit(data, LatentTreeEM(random_state=0)), data)
    >>> sizes = analysis.sizes("views", by="vote")
    >>> sizes["group"].tolist(), bool(sizes["p_value"].iloc[0] < 0.001)
    ([0, 0, 1, 1], True)
    >>> analysis.typing_tool("views", max_columns=1).columns
    ['PID']
    """

    def sizes(self, facet: Hashable, by: Any = None, *, confidence: float = 0.95) -> pd.DataFrame:
        """The clusters' shares of the rows, in each group if there are any, with intervals.

        The profiles stay as the model has them, and each group's sizes are those that make its
        answers to the facet's own columns most likely. Rows with none of those do not count.

        Parameters
        ----------
        facet : a facet of the model
        by : name of a column, or array-like of shape (n_rows,), optional
            Groups or waves. They come in the order of a pandas category, or else sorted.
        confidence : float, default=0.95

        Returns
        -------
        pandas.DataFrame
            A row for each group and cluster, in that order, with:

            - ``group``, which is "All" without `by`, and ``cluster``.
            - ``estimate``, its ``std_error``, and the interval from ``low`` to ``high``.
            - ``n_rows``: the group's respondents.
            - With `by`, ``p_value``: of the one test that all groups have the same sizes.
            - With `by`, ``change``: the estimate less that of the first group, with its
              ``change_std_error`` and ``change_p_value``.
        """
        return tabulate_sizes(self._study, facet, self._groups(by), confidence)

    def invariance(self, facet: Hashable, by: Any) -> pd.DataFrame:
        """Whether the clusters mean the same in each group: the columns that drift, worst first.

        A column drifts if rows of the same cluster answer it differently from group to group. The
        clusters' sizes may differ freely. One column that drifts much makes the others seem to
        drift a little, so deal with the first and look again.

        Parameters
        ----------
        facet, by
            As for `sizes`.

        Returns
        -------
        pandas.DataFrame
            A row for each of the facet's columns, with:

            - ``column``.
            - ``effect``: how far it depends on the group within clusters. It reads like a
              correlation, and does not grow with the table: 0.1 is about 10 points between two
              equal groups.
            - ``p_value``: of the score test of no drift. It makes no allowance for there being many
              columns. Both are NaN for a column that cannot be tested, as when one group
              alone has it.
            - ``group``, ``category`` (None for a mean) and ``difference``: where the drift is
              clearest, and how far that share or mean is from that of like rows in other groups.
        """
        if (groups := self._groups(by)) is None:
            raise ValueError("by is None. Name the column that has the groups or the waves.")
        return tabulate_invariance(self._study, facet, groups)

    def outcomes(
        self,
        facet: Hashable,
        columns: Iterable[Hashable],
        *,
        categorical: Iterable[Hashable] = (),
        confidence: float = 0.95,
    ) -> pd.DataFrame:
        """Each cluster's mean or shares of other columns, corrected for misassigned rows.

        Parameters
        ----------
        facet, columns, categorical, confidence
            As for `interpret.outcomes`.
        """
        outside = read_outside(self._model, self._study.sample.frame, columns, categorical)
        return tabulate_outcomes(self._study, facet, outside, confidence)

    def predictors(
        self,
        facet: Hashable,
        columns: Iterable[Hashable],
        *,
        categorical: Iterable[Hashable] = (),
        reference: Hashable | None = None,
        confidence: float = 0.95,
    ) -> pd.DataFrame:
        """Log odds of each cluster by other columns, all at once, corrected for misassigned rows.

        Parameters
        ----------
        facet, columns, categorical, reference, confidence
            As for `interpret.predictors`.
        """
        outside = read_outside(self._model, self._study.sample.frame, columns, categorical)
        return tabulate_predictors(self._study, facet, outside, reference, confidence)
