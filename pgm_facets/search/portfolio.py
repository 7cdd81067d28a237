"""The policy of the search. One greedy path is not enough, so it has four stages.

1. Climb from several starts, and from more if the tree has many latents and climbs are quick.
2. Continue the best climbs side by side, in rounds of equal work, until rounds stop paying. In a
   round each climb borrows latents from the others, looks again at its own, and takes detours.
3. If all this was done on a sample of a tall table, climb on with ever more rows.
4. Polish the parameters on all rows.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
from numpy.random import SeedSequence

from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.tree import Tree
from pgm_facets.search import starts
from pgm_facets.search.context import Context, Interrupted
from pgm_facets.search.features import Features
from pgm_facets.search.jobs import ClimbResult, Job, Runner, Start
from pgm_facets.search.monitor import Monitor, Outcome
from pgm_facets.search.polish import polish
from pgm_facets.search.race import BY_GAIN, BY_RATIO
from pgm_facets.search.rounds import borrow, go_on
from pgm_facets.search.sampling import growing_samples


class Effort(NamedTuple):
    """How much searching is done."""

    n_starts: int
    breadth: int  # see `Context`
    worthwhile: float  # a round pays if it adds this much to BIC for each row
    patience: int  # the search ends when this many rounds in a row have not paid
    n_climbs: int  # how many climbs a round continues
    budget: float  # the most work for one climb, and for all rounds
    exhaustive: bool = False  # whether to add a climb without shortlists, as in the papers


EFFORTS = {
    1: Effort(1, breadth=1, worthwhile=math.inf, patience=0, n_climbs=1, budget=10),
    2: Effort(2, breadth=1, worthwhile=0.03, patience=1, n_climbs=2, budget=20),
    3: Effort(8, breadth=1, worthwhile=0.01, patience=3, n_climbs=2, budget=100),
    4: Effort(16, breadth=2, worthwhile=0.002, patience=5, n_climbs=4, budget=1000),
    5: Effort(32, 4, 0.001, patience=6, n_climbs=8, budget=math.inf, exhaustive=True),
}
#: With more columns, growing the whole tree from one latent takes too long to be worth it.
_WIDE = 60
#: A tree of this many latents can go wrong in many places, so it gets more starts ...
_MANY_LATENTS = 10
#: ... while their work stays under this much for each column, and under this limit.
_WORK_PER_COLUMN, _QUICK = 0.055, 3.0
#: The work of a round, as a share of that of all the starts ...
_ROUND = 0.3
#: ... but enough for each climb to take a few detours.
_LEAST_QUOTA = 0.02
#: On a larger table the budget grows in proportion, or building a start would use it up.
_CELLS_PER_BUDGET = 6_000_000
#: The share of a table's progress bar that its first climbs fill; the rounds fill the rest.
_CLIMBING = 0.6


def _ranked(results: Iterable[ClimbResult]) -> list[ClimbResult]:
    return sorted(results, key=lambda result: result.outcome.rank, reverse=True)


def _has_clusters(result: ClimbResult) -> bool:
    return any(len(marginal) > 1 for marginal in result.outcome.tree.marginals.values())


@dataclass
class Portfolio:
    """The whole search. Each job has its own seed, so it does not matter who runs it, or when."""

    data: Dataset
    effort: Effort
    seed: SeedSequence
    monitor: Monitor
    workers: Runner
    on_progress: Callable[[float], None] = lambda _: None  # takes a share of the whole

    def search(self, given: Tree | None = None, also_afresh: bool = True) -> Outcome:
        """The best model found, from `given` if there is one. Raises `Interrupted` if stopped."""
        first, *larger = growing_samples(self.data, self._rng())
        share = 1 / (1 + len(larger) + (first is not self.data))  # of the progress, for each table
        features = Features(first)
        unstoppable = Context(features, self._rng())  # there is a model to keep whatever happens
        self.monitor.offer(starts.first_guess(unstoppable, given).outcome)
        summits = self._climb(features, given, also_afresh, _CLIMBING * share)
        finalists = [self._improve(features, summits, (1 - _CLIMBING) * share)]
        for sample in larger:
            again = [partial(starts.again, finalists[-1], merit) for merit in (BY_RATIO, BY_GAIN)]
            finalists.append(self._run(Features(sample), again, share)[0].outcome)
        return self._confirm(
            finalists[-1:] if larger and larger[-1] is self.data else finalists[-2:]
        )

    def _climb(
        self, features: Features, given: Tree | None, also_afresh: bool, share: float
    ) -> list[ClimbResult]:
        """Stage 1. The longest climbs go first, so that the workers finish together."""
        if given is not None:
            afresh = [starts.from_islands] if also_afresh else []
            jobs: list[Start] = [partial(starts.from_tree, given), *afresh, starts.without_clusters]
            return self._run(features, jobs, share)
        kinds: list[Start] = [starts.from_islands]
        if len(self.data.cells) <= _WIDE:
            kinds += [starts.by_ratio, starts.by_gain, starts.states_first]
        climbs = list(islice(cycle(kinds), self.effort.n_starts))
        published = [starts.as_published] if self.effort.exhaustive else []
        jobs = [*published, *climbs, starts.single_facet, starts.without_clusters]
        summits = self._run(features, jobs, share)
        if not self.effort.patience or len(summits[0].outcome.tree.marginals) < _MANY_LATENTS:
            return summits
        allowance = min(_WORK_PER_COLUMN * len(self.data.cells), _QUICK)
        n_more = len(climbs) * (int(allowance / sum(summit.work for summit in summits)) - 1)
        return _ranked([*summits, *self._run(features, [starts.from_islands] * n_more, 0.0)])

    def _improve(self, features: Features, summits: list[ClimbResult], share: float) -> Outcome:
        """Stage 2: the rounds."""
        effort, data = self.effort, features.data
        quota = max(_ROUND * sum(summit.work for summit in summits) / effort.n_climbs, _LEAST_QUOTA)
        results = [summit for summit in summits if _has_clusters(summit)] or summits
        budget, n_in_vain = self._budget(data), 0
        while n_in_vain < effort.patience and budget > 0:
            continued = islice(cycle(results), effort.n_climbs)
            jobs = [partial(go_on, result, results) for result in continued]
            share /= 2  # nobody knows how many rounds there will be
            before, results = results[0].outcome, self._run(features, jobs, share, quota)
            gain = (results[0].outcome.bic_score - before.bic_score) / data.coding.total_weight
            n_in_vain = 0 if gain > effort.worthwhile else n_in_vain + 1
            budget -= quota * len(jobs)
        merged = self._run(features, [partial(borrow, results[0], results)], share)
        return _ranked([summits[0], *merged])[0].outcome

    def _confirm(self, finalists: list[Outcome]) -> Outcome:
        """Fit on all rows, which confirms or undoes the edits that the last sample suggested."""
        polished = []
        for outcome in {each.tree.n_parameters(): each for each in finalists}.values():
            polished.append(polish(outcome, self.data, self.monitor))
            self.monitor.offer(polished[-1])
            if self.monitor.should_stop():
                raise Interrupted
        return max(polished, key=lambda outcome: outcome.rank)

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed.spawn(1)[0])

    def _budget(self, data: Dataset) -> float:
        return self.effort.budget * max(1, data.cells.size / _CELLS_PER_BUDGET)

    def _run(
        self, features: Features, jobs: Sequence[Start], share: float, budget: float | None = None
    ) -> list[ClimbResult]:
        """The results, the best first."""
        settings = {"breadth": self.effort.breadth, "budget": budget or self._budget(features.data)}
        seeds = self.seed.spawn(len(jobs))
        seeded = [Job(job, seed, settings) for job, seed in zip(jobs, seeds, strict=True)]
        on_done = partial(self.on_progress, share / max(len(jobs), 1))
        return _ranked(self.workers.run(seeded, features, self.monitor, on_done))
