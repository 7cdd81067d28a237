"""A short questionnaire that places a person in a facet's clusters, by adding up points.

Columns are chosen as in stepwise discriminant analysis, so that each adds to what the others say.
The points are those of a multinomial logit, fitted to the probabilities that the whole model gives.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.messages import quote
from pgm_facets.interpret.sample import Sample
from pgm_facets.interpret.study import Study

_N_FOLDS = 5
_FEWEST_ROWS, _MOST_ROWS = 20, 50_000  # of more, a sample is taken
_KNOTS = (0.005, 0.2, 0.4, 0.6, 0.8, 0.995)  # quantiles, between which a number's points are linear
_PRIOR_SPREAD = 2.5  # of the points, in log odds, as in Gelman et al. (2008)
_MOST_CANDIDATES = 60
_MOST_CATEGORIES = 50  # no short questionnaire lists more


class Question(NamedTuple):
    """A column as features: an indicator of each category, or a tent at each knot of a number."""

    column: Hashable
    knots: Floats  # the positions of its categories, or the numbers at which the tents peak

    def features(self, cells: Floats) -> Floats:
        """[row, knot], which sum to one in each row; zeros for a missing cell."""
        tents = [np.interp(cells, self.knots, peak) for peak in np.eye(len(self.knots))]
        return np.nan_to_num(np.column_stack(tents))


class Scorecard(NamedTuple):
    """A missing answer gets no points, and the average answer gets none either."""

    questions: list[Question]
    points: list[Floats]  # for each question, [knot, cluster]
    start: Floats  # [cluster]

    def place(self, cells: Mapping[Hashable, Floats]) -> Ints:
        """Each row's cluster with the most points; -1 if it answers no question."""
        features = [question.features(cells[question.column]) for question in self.questions]
        scores = self.start + np.hstack(features) @ np.vstack(self.points)
        return np.where(np.hstack(features).any(axis=1), scores.argmax(axis=1), -1)


class Trained(NamedTuple):
    card: Scorecard
    confusion: Floats  # held-out weight by [cluster from all columns, cluster from the card]


def train_scorecard(
    study: Study,
    facet: Hashable,
    candidates: Sequence[Hashable] | None,
    most: int,
    rng: np.random.Generator,
) -> Trained:
    """For the accuracy, the columns are chosen afresh in each fold. Folds keep units whole."""
    sample, known = study.sample, study.known
    rows = np.flatnonzero(study.answered[facet][sample.rows])
    if (n_rows := sample.heads[rows].sum()) < _FEWEST_ROWS:
        raise ValueError(f"{n_rows:.0f} rows that answer {quote(facet)} are too few for a tool.")
    if len(rows) > _MOST_ROWS:
        rows = rng.choice(rows, _MOST_ROWS, replace=False)
    weights, posterior = sample.weights[rows], study.beliefs.posteriors[facet][sample.rows[rows]]
    if candidates is None:
        candidates = [*known.columns[facet], *known.ranking(facet, _MOST_CANDIDATES)]
        candidates = [c for c in candidates if len(known.states.get(c, ())) <= _MOST_CATEGORIES]
    cells = {column: sample.cells[column][rows] for column in candidates}
    asked = (_question(c, cells[c], weights, len(known.states.get(c, ()))) for c in cells)
    questions = [question for question in asked if question is not None]
    if not questions:
        raise ValueError(f"None of these columns varies in the rows that answer {quote(facet)}.")
    features = [question.features(cells[question.column]) for question in questions]

    def fitted(weights: Floats) -> Scorecard:
        averages = [weights @ each / max(weights @ each.sum(axis=1), 1e-300) for each in features]
        centred = [f - f.sum(axis=1)[:, None] * a for f, a in zip(features, averages, strict=True)]
        chosen = _choose(centred, posterior, weights, most)
        start, slopes = _logit(np.hstack([centred[i] for i in chosen]), posterior, weights)
        blocks = np.split(slopes, np.cumsum([len(averages[i]) for i in chosen])[:-1])
        points = [block - averages[i] @ block for i, block in zip(chosen, blocks, strict=True)]
        return Scorecard([questions[i] for i in chosen], points, start)

    clusters, k = posterior.argmax(axis=1), posterior.shape[1]
    confusion = np.zeros((k, k))
    for held_out in _folds(sample, rows, rng):
        placed = fitted(np.maximum(weights - held_out, 0)).place(cells)
        np.add.at(confusion, (clusters, placed), held_out * (placed >= 0))
    return Trained(fitted(weights), confusion)


def _question(
    column: Hashable, cells: Floats, weights: Floats, n_categories: int
) -> Question | None:
    """None if the column does not vary."""
    is_seen = ~np.isnan(cells)
    if not (is_seen.any() and np.ptp(seen := cells[is_seen])):
        return None
    if n_categories:
        return Question(column, np.arange(float(n_categories)))
    knots = np.unique(np.quantile(seen, _KNOTS, weights=weights[is_seen], method="inverted_cdf"))
    return Question(column, knots if len(knots) > 1 else np.array([seen.min(), seen.max()]))


def _folds(sample: Sample, rows: Ints, rng: np.random.Generator) -> Floats:
    """[fold, row] the weight that each fold holds out. Counted rows are dealt out one by one."""
    weights, design = sample.weights[rows], sample.design
    has_psu = design is not None and design.has_psu
    if not (sample.is_survey or has_psu):
        heads = np.ceil(weights).astype(np.int64)
        return rng.multinomial(heads, np.full(_N_FOLDS, 1 / _N_FOLDS)).T * weights / heads
    used, units = np.unique(design.units[rows] if design and has_psu else rows, return_inverse=True)
    if len(used) < 2:
        raise ValueError("The rows that answer are all of one sampling unit: none can be held out.")
    folds = rng.permutation(len(used))[units] % _N_FOLDS
    return weights * (folds == np.unique(folds)[:, None])


def _choose(features: list[Floats], posterior: Floats, weights: Floats, most: int) -> list[int]:
    """Add the best question while one pays, and exchange any that another would better."""
    n_rows, sizes = weights.sum(), np.average(posterior, 0, weights)
    targets = (posterior - sizes) / np.sqrt(sizes + 1 / n_rows)  # so that small clusters count too
    stacked = np.hstack(features)
    gram = (stacked.T * weights) @ stacked + np.eye(stacked.shape[1]) / _PRIOR_SPREAD**2
    products, total = (stacked.T * weights) @ targets, weights @ np.square(targets).sum(axis=1)
    owners = np.repeat(np.arange(len(features)), [each.shape[1] for each in features])
    price = 2 * math.log(math.log(max(n_rows, 3))) / n_rows  # Hannan and Quinn (1979)

    def loss(chosen: list[int]) -> float:
        at = np.flatnonzero((owners == np.array(chosen)[:, None]).any(axis=0))
        explained = np.vdot(products[at], np.linalg.solve(gram[np.ix_(at, at)], products[at]))
        return math.log(max(total - explained, 1e-9 * n_rows)) + price * (len(at) - len(chosen))

    def best_with(chosen: list[int]) -> list[int]:
        return min(([*chosen, i] for i in range(len(features)) if i not in chosen), key=loss)

    chosen = best_with([])
    while len(chosen) < min(most, len(features)) and loss(more := best_with(chosen)) < loss(chosen):
        chosen = more
        for question in more[:-1]:
            other = best_with([i for i in chosen if i != question])
            chosen = other if loss(other) < loss(chosen) - 1e-9 else chosen
    return chosen


def _logit(features: Floats, posterior: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The intercepts [cluster] and the slopes [feature, cluster]."""
    design, total = np.column_stack([np.ones(len(features)), features]), weights.sum()
    precisions = np.r_[1e-3, np.full(features.shape[1], _PRIOR_SPREAD**-2)][:, None]
    shape = design.shape[1], posterior.shape[1]

    def loss(flat: Floats) -> tuple[float, Floats]:
        coefficients = flat.reshape(shape)
        log_shares, pull = log_softmax(design @ coefficients, axis=1), precisions * coefficients
        value = np.vdot(pull, coefficients) / 2 - weights @ (posterior * log_shares).sum(axis=1)
        slopes = pull - design.T @ ((posterior - np.exp(log_shares)) * weights[:, None])
        return value / total, slopes.ravel() / total

    found = minimize(loss, np.zeros(math.prod(shape)), jac=True, method="L-BFGS-B").x.reshape(shape)
    return found[0], found[1:]
