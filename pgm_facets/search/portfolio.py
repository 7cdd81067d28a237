"""Several differently steered climbs, then restarts near the best: one path is not enough."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import SeedSequence

from pgm_facets.estimators.dataset import Dataset
from pgm_facets.estimators.tree import Tree
from pgm_facets.search import starts
from pgm_facets.search.climb import Climb
from pgm_facets.search.context import Context
from pgm_facets.search.features import Features
from pgm_facets.search.kicks import kick
from pgm_facets.search.monitor import Monitor, Outcome
from pgm_facets.search.race import BY_GAIN, BY_RATIO
from pgm_facets.search.sampling import growing_samples
from pgm_facets.search.workers import Job, Lane, Start, Workers


class Effort(NamedTuple):
    n_starts: int
    breadth: int  # see `Context`
    n_rounds: int  # of restarts near the best model
    n_lanes: int  # of restarts, side by side in each round
    budget: float  # the most work for one climb
    exhaustive: bool = False  # whether one more climb is the papers' own


EFFORTS = {
    1: Effort(n_starts=2, breadth=1, n_rounds=0, n_lanes=2, budget=10),
    2: Effort(n_starts=4, breadth=1, n_rounds=2, n_lanes=2, budget=25),
    3: Effort(n_starts=8, breadth=1, n_rounds=8, n_lanes=2, budget=100),
    4: Effort(n_starts=16, breadth=2, n_rounds=12, n_lanes=4, budget=1000),
    5: Effort(n_starts=32, breadth=3, n_rounds=20, n_lanes=8, budget=math.inf, exhaustive=True),
}
#: With more columns, growing the whole tree from one latent takes too long to be worth it.
WIDE = 60
#: A lane of restarts gets this share of the work that the best climb took.
_RESTART_SHARE = 0.25


def _restart_nearby(best: Lane, work: float, context: Context) -> Climb:
    context.settled = set(best.settled)
    climb = starts.resume(context, best.outcome)
    before = -math.inf
    while before < context.work < work:  # a kick costs nothing where no edit is possible
        before = context.work
        kick(climb)
    return climb


@dataclass
class Portfolio:
    """The whole search. Each job has its own seed, so it does not matter who runs it, or when."""

    data: Dataset
    effort: Effort
    seed: SeedSequence
    monitor: Monitor
    workers: Workers = field(default_factory=Workers)
    on_progress: Callable[[float], None] = lambda _: None  # takes a share of the whole

    def search(self, given: Tree | None = None, also_afresh: bool = True) -> Outcome:
        """The best model found, from `given` if there is one. Raises `Interrupted` if stopped."""
        first, *larger = growing_samples(self.data, np.random.default_rng(self.seed.spawn(1)[0]))
        features = Features(first)
        plain = self._context(features, Monitor())  # there is a model to keep whatever happens
        self.monitor.offer(starts.first_guess(plain, given).outcome)

        chosen = self._starts(given, also_afresh)
        rounds = self.effort.n_rounds
        share = 1 / (len(chosen) + rounds * self.effort.n_lanes + 2 * len(larger) + 1)
        lanes = self._run(features, chosen, share)
        best = max(lanes, key=lambda lane: lane.outcome.rank)
        work = min(best.work, self.effort.budget / 2) * _RESTART_SHARE
        for _ in range(rounds):
            restarts = [partial(_restart_nearby, best, work)] * self.effort.n_lanes
            best = max(self._run(features, restarts, share), key=lambda lane: lane.outcome.rank)

        finalists = [best.outcome]
        for sample in larger:
            again = [partial(starts.again, finalists[-1], merit) for merit in (BY_RATIO, BY_GAIN)]
            lanes = self._run(Features(sample), again, share)
            finalists.append(max((lane.outcome for lane in lanes), key=lambda o: o.rank))
        return self._polish(finalists[-2:])

    def _starts(self, given: Tree | None, also_afresh: bool) -> list[Start]:
        if given is not None:
            fresh = [starts.from_islands] if also_afresh else []
            return [partial(starts.from_tree, given), *fresh, starts.without_clusters]
        cycle: list[Start] = [
            starts.from_islands,
            starts.states_first,
            starts.by_ratio,
            starts.by_gain,
        ]
        n_starts = self.effort.n_starts
        if len(self.data.cells) > WIDE:
            cycle, n_starts = cycle[:2], max(2, n_starts // 2)
        chosen = [cycle[number % len(cycle)] for number in range(n_starts)]
        return [*[starts.as_published] * self.effort.exhaustive, *chosen, starts.without_clusters]

    def _context(self, features: Features, monitor: Monitor) -> Context:
        return Context(features, np.random.default_rng(self.seed.spawn(1)[0]), monitor)

    def _run(self, features: Features, jobs: Sequence[Start], share: float) -> list[Lane]:
        settings = {"breadth": self.effort.breadth, "budget": self.effort.budget}
        seeds = self.seed.spawn(len(jobs))
        seeded = [Job(job, seed, settings) for job, seed in zip(jobs, seeds, strict=True)]
        return self.workers.run(seeded, features, self.monitor, partial(self.on_progress, share))

    def _polish(self, finalists: list[Outcome]) -> Outcome:
        """Fit on all rows, to convergence. That confirms, or undoes, the last sample's edits."""
        polished = [starts.polish(self.data, outcome, self.monitor) for outcome in finalists]
        return max(polished, key=lambda outcome: outcome.rank)
