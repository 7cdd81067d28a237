"""The policy of the search. One greedy path is not enough, so it has four stages.

1. Climb from several starts, and keep the best summit.
2. Improve on that in rounds, until rounds have stopped paying. A round looks at every latent
   again with longer shortlists if the last one paid, and takes detours otherwise.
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
from pgm_facets.search.climb import Climb
from pgm_facets.search.context import Context, Interrupted
from pgm_facets.search.features import Features
from pgm_facets.search.jobs import Job, Lane, Runner, Start, keeps_threads_busy
from pgm_facets.search.kicks import kick
from pgm_facets.search.monitor import Monitor, Outcome
from pgm_facets.search.polish import polish
from pgm_facets.search.race import BY_GAIN, BY_RATIO
from pgm_facets.search.sampling import growing_samples


class Effort(NamedTuple):
    """How much searching is done."""

    n_starts: int
    breadth: int  # see `Context`
    worthwhile: float  # a round pays if it adds this much to BIC for each row
    patience: float  # the work, in climbs, that rounds may take without paying
    n_lanes: int  # of a round, side by side
    budget: float  # the most work for one climb, and for all rounds
    exhaustive: bool = False  # whether one more climb is the papers' own


EFFORTS = {
    1: Effort(1, breadth=1, worthwhile=math.inf, patience=0, n_lanes=1, budget=10),
    2: Effort(2, breadth=1, worthwhile=0.05, patience=0.5, n_lanes=2, budget=20),
    3: Effort(8, breadth=1, worthwhile=0.01, patience=10, n_lanes=2, budget=100),
    4: Effort(16, breadth=2, worthwhile=0.002, patience=30, n_lanes=4, budget=1000),
    5: Effort(32, 4, worthwhile=0.001, patience=60, n_lanes=8, budget=math.inf, exhaustive=True),
}
#: With more columns, growing the whole tree from one latent takes too long to be worth it.
_WIDE = 60
#: Lanes meet, and go on from the best of them, after this share of a climb's work.
_ROUND = 0.3
#: On a larger table the budget grows in proportion, or building a start would use it up.
_CELLS_PER_BUDGET = 6_000_000
#: The share of the progress on a table that its first climbs stand for.
_CLIMBING = 0.6


def _best(lanes: Iterable[Lane]) -> Lane:
    return max(lanes, key=lambda lane: lane.outcome.rank)


def _look_again(best: Lane, context: Context) -> Climb:
    """Operators draw lots, and skip places where they once failed, so a summit may not be one."""
    context.breadth *= 2
    return starts.resume(context, best.outcome).run()


def _take_detours(best: Lane, work: float, context: Context) -> Climb:
    context.settled = set(best.settled)
    climb = starts.resume(context, best.outcome)
    while context.work < work and not context.spent:
        kick(climb)
    return climb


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
        summits = self._run(features, self._starts(given, also_afresh), _CLIMBING * share)
        finalists = [self._improve(features, summits, (1 - _CLIMBING) * share)]
        for sample in larger:
            again = [partial(starts.again, finalists[-1], merit) for merit in (BY_RATIO, BY_GAIN)]
            finalists.append(_best(self._run(Features(sample), again, share)).outcome)
        return self._confirm(
            finalists[-1:] if larger and larger[-1] is self.data else finalists[-2:]
        )

    def _starts(self, given: Tree | None, also_afresh: bool) -> list[Start]:
        """The longest first, so that threads finish together."""
        if given is not None:
            afresh = [starts.from_islands] if also_afresh else []
            return [partial(starts.from_tree, given), *afresh, starts.without_clusters]
        kinds: list[Start] = [starts.from_islands]
        if len(self.data.cells) <= _WIDE:
            kinds += [starts.by_ratio, starts.by_gain, starts.states_first]
        published = [starts.as_published] if self.effort.exhaustive else []
        climbs = islice(cycle(kinds), self.effort.n_starts)
        return [*published, *climbs, starts.single_facet, starts.without_clusters]

    def _improve(self, features: Features, summits: list[Lane], share: float) -> Outcome:
        effort, data, best = self.effort, features.data, _best(summits)
        climb = max(summit.work for summit in summits)
        n_lanes = effort.n_lanes if keeps_threads_busy(data) else 1
        patience, budget = effort.patience * climb, self._budget(data)
        in_vain = 0.0
        while in_vain < patience and budget > 0:
            job = partial(_look_again, best)
            if in_vain:
                job = partial(_take_detours, best, _ROUND * climb)
            share /= 2  # nobody knows how many rounds there will be
            lanes = self._run(features, [job] * n_lanes, share, budget / n_lanes)
            last, best, work = best, _best(lanes), sum(lane.work for lane in lanes)
            gain = (best.outcome.bic_score - last.outcome.bic_score) / data.coding.total_weight
            in_vain, budget = 0.0 if gain > effort.worthwhile else in_vain + work, budget - work
        self.on_progress(share)
        return best.outcome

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
    ) -> list[Lane]:
        settings = {"breadth": self.effort.breadth, "budget": budget or self._budget(features.data)}
        seeds = self.seed.spawn(len(jobs))
        seeded = [Job(job, seed, settings) for job, seed in zip(jobs, seeds, strict=True)]
        on_done = partial(self.on_progress, share / len(jobs))
        return self.workers.run(seeded, features, self.monitor, on_done)
