"""How much sets of columns say about a facet (Chen et al., 2012, section 4.2)."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import entr

from pgm_facets._arguments import check_count
from pgm_facets._arrays import Floats
from pgm_facets.engine.runtime import seed_sequence
from pgm_facets.inference.batch import Propagator
from pgm_facets.inference.sampling import simulate
from pgm_facets.interpret.arguments import check_model, index_of
from pgm_facets.interpret.distributions import DECIMALS, Distributions
from pgm_facets.interpret.entropy import entropy
from pgm_facets.models.tree import LatentTree

N_SAMPLES = 10_000  # as in the paper
COVERAGE = 0.95
_MOST_PATTERNS = 1 << 16
#: A simulated curve is drawn straight wherever it rises by less than this share of the strength.
_FLAT = 1e-3


class Evidence(NamedTuple):
    """What some columns reveal of a facet, on average over rows."""

    information: float
    accuracy: float  # the chance that a row is in its most probable cluster


class Information(Distributions):
    """The information that sets of columns hold on the facets of a checked model.

    All estimates share one sample of rows, so keep one instance to read many facets.
    """

    def __init__(
        self, model: LatentTree, n_samples: int = N_SAMPLES, random_state: Any = 0
    ) -> None:
        check_count("n_samples", n_samples)
        super().__init__(model)
        self._n_samples, self._seed = n_samples, seed_sequence(random_state)

    @cached_property
    def whole_row(self) -> dict[Hashable, Evidence]:
        """What all columns reveal of each facet. That is a facet's strength."""
        return self._reveal(self.propagator, self.schema.columns, self.model.facets)

    def leading(
        self, facet: Hashable, most: int, coverage: float = COVERAGE
    ) -> tuple[list[Hashable], float]:
        """The first columns of the curves that reach `coverage`, or `most`, and their coverage."""
        columns = list(self.ranking(facet, most))
        propagator = Propagator(self.marginal_model(facet, columns))
        for count in range(1, len(columns) + 1):
            found = self._reveal(propagator, columns[:count], [facet])[facet]
            reached = self._coverage(facet, found.information)
            if reached >= coverage:
                break
        return columns[:count], reached

    def curves(self, facet: Hashable, most: int | None = None) -> pd.DataFrame:
        """See `information_curves`."""
        pairwise = self.ranking(facet, most)
        columns, strength = list(pairwise), self.whole_row[facet].information
        propagators: dict[int, Propagator] = {}

        def up_to(last: int) -> float:
            if last == 0:
                return pairwise[columns[0]]
            size = max(8, 1 << last.bit_length())  # one marginal model serves until it doubles
            if size not in propagators:
                propagators[size] = Propagator(self.marginal_model(facet, columns[:size]))
            return self._reveal(propagators[size], columns[: last + 1], [facet])[facet].information

        exact = [i == 0 or self._is_enumerable(columns[: i + 1]) for i in range(len(columns))]
        cumulative = _rising_curve(up_to, len(columns), sum(exact), _FLAT * strength)
        # Sampling noise must not lift the curve above its end.
        cumulative = np.where(exact, cumulative, np.minimum(cumulative, strength))
        cumulative = np.maximum.accumulate(cumulative)
        return pd.DataFrame(
            {
                "pairwise": list(pairwise.values()),
                "cumulative": cumulative,
                "coverage": [self._coverage(facet, value) for value in cumulative],
                "exact": exact,
            },
            index_of(columns, "column"),
        )

    def _coverage(self, facet: Hashable, information: float) -> float:
        strength = self.whole_row[facet].information
        return 1.0 if information >= strength - 10.0**-DECIMALS else information / strength

    def _is_enumerable(self, columns: Sequence[Hashable]) -> bool:
        states = self.schema.states
        return all(column in states for column in columns) and (
            math.prod(len(states[column]) for column in columns) <= _MOST_PATTERNS
        )

    def _reveal(
        self, propagator: Propagator, columns: Sequence[Hashable], facets: Sequence[Hashable]
    ) -> dict[Hashable, Evidence]:
        """Average the posteriors over all patterns of `columns`, or else over the sample."""
        if self._is_enumerable(columns):
            shape = [len(self.states[column]) for column in columns]
            n_rows = math.prod(shape)
            steps = n_rows // np.cumprod(shape)
            patterns = np.arange(n_rows) // steps[:, None] % np.array(shape)[:, None]
            beliefs = propagator.run(dict(zip(columns, 1.0 * patterns, strict=True)), n_rows)
            weights = np.exp(beliefs.log_likelihood)
        else:
            beliefs = propagator.run({c: self._sample[c] for c in columns}, self._n_samples)
            weights = np.ones(self._n_samples)
        weights /= weights.sum()
        found = {}
        for facet in facets:
            posterior = np.nan_to_num(beliefs.posteriors[facet])  # NaN for impossible patterns
            left = float(weights @ entr(posterior).sum(axis=1))
            accuracy = float(weights @ posterior.max(axis=1))
            found[facet] = Evidence(max(0.0, entropy(self.sizes[facet]) - left), min(1.0, accuracy))
        return found

    @cached_property
    def _sample(self) -> dict[Hashable, Any]:
        rows = simulate(self.model, self._n_samples, None, False, np.random.default_rng(self._seed))
        return {
            name: (column.cat.codes if name in self.states else column).to_numpy()
            for name, column in rows.items()
        }


def _rising_curve(value_at: Callable[[int], float], n: int, n_exact: int, flat: float) -> Floats:
    """A curve that never falls, by bisection beyond its first `n_exact` points."""
    known = {i: value_at(i) for i in {*range(n_exact), n - 1}}
    intervals = [(n_exact - 1, n - 1)]
    while intervals:
        left, right = intervals.pop()
        if right - left > 1 and known[right] - known[left] > flat:
            middle = (left + right) // 2
            known[middle] = value_at(middle)
            intervals += [(left, middle), (middle, right)]
    places = sorted(known)
    return np.interp(np.arange(n), places, [known[i] for i in places])


def information_curves(
    model: LatentTree,
    facet: Hashable,
    *,
    max_columns: int | None = None,
    n_samples: int = N_SAMPLES,
    random_state: Any = 0,
) -> pd.DataFrame:
    """Which columns a facet is about: its pairwise and cumulative information curves.

    Parameters
    ----------
    model : LatentTreeModel
    facet : a facet of the model
    max_columns : int, optional
        Keep only the first so many columns, which is quicker. Coverage is still of the whole row.
    n_samples : int, default=10000
        Rows to simulate where the columns are continuous, or have over 65,536 patterns.
    random_state : int, numpy random generator or None, default=0

    Returns
    -------
    pandas.DataFrame
        A row for each column, the most informative first, with:

        - ``pairwise``: the mutual information of the facet and this column, in nats; always exact.
        - ``cumulative``: that of the facet and all columns up to this one.
        - ``coverage``: ``cumulative`` as a share of what the whole row says about the facet.
        - ``exact``: False where ``cumulative`` is estimated from simulated rows.

    References
    ----------
    Chen, Zhang, Liu, Poon and Wang (2012). Model-based multidimensional clustering of categorical
    data. Artificial Intelligence 176.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret
    >>> iris = load_iris(as_frame=True).data
    >>> model = LatentTreeModel([("kind", Pouch(iris.columns))])
    >>> model = model.fit(iris, LatentTreeEM(random_state=0))
    >>> interpret.information_curves(model, "kind").index[0]
    'petal length (cm)'
    """
    check_model(model, facet)
    if max_columns is not None:
        check_count("max_columns", max_columns)
    return Information(model, n_samples, random_state).curves(facet, max_columns)
