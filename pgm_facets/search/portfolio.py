"""Several differently steered climbs, then detours from the best: one path is not enough."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.random import SeedSequence

from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.tree import Tree
from pgm_facets.search import starts
from pgm_facets.search.climb import Climb
from pgm_facets.search.context import Context
from pgm_facets.search.features import Features
from pgm_facets.search.jobs import Job, Lane, Runner, Start, keeps_threads_busy
from pgm_facets.search.kicks import kick
from pgm_facets.search.monitor import Monitor, Outcome
from pgm_facets.search.race import BY_GAIN, BY_RATIO
from pgm_facets.search.sampling import growing_samples


class Effort(NamedTuple):
    """How much searching is done."""

    n_starts: int
    breadth: int  # see `Context`
    detours: float  # the work spent on them, in climbs, for a model of four latents
    n_lanes: int  # of detours, side by side
    budget: float  # the most work for one climb
    exhaustive: bool = False  # whether one more climb is the papers' own


EFFORTS = {
    1: Effort(n_starts=1, breadth=1, detours=0, n_lanes=2, budget=10),
    2: Effort(n_starts=3, breadth=1, detours=1.2, n_lanes=2, budget=25),
    3: Effort(n_starts=8, breadth=1, detours=10, n_lanes=2, budget=100),
    4: Effort(n_starts=16, breadth=2, detours=30, n_lanes=4, budget=1000),
    5: Effort(n_starts=32, breadth=4, detours=60, n_lanes=8, budget=math.inf, exhaustive=True),
}
#: With more columns, growing the whole tree from one latent takes too long to be worth it.
_WIDE = 60
#: Lanes of detours meet, and go on from the best of them, after this share of a climb's work.
_ROUND = 0.3
#: Where climbs take more work than this, detours grow only with its square root.
_QUICK_CLIMB = 0.4
#: Nobody gains from a search that is quicker than this, so small tables get more detours.
_LEAST_WORK = 0.3
#: On a larger table a climb's budget grows in proportion, or building its start would use it up.
_CELLS_PER_BUDGET = 6_000_000


def _best(lanes: Iterable[Lane]) -> Lane:
    return max(lanes, key=lambda lane: lane.outcome.rank)


def _take_detours(best: Lane, work: float, context: Context) -> Climb:
    context.settled = set(best.settled)
    climb = starts.resume(context, best.outcome)
    if not best.settled:  # first a second look at everything, with longer shortlists
        context.breadth *= 2
        climb.run()
        context.breadth //= 2
    while context.work < work:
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
        finalists = [self._explore(Features(first), given, also_afresh, share)]
        for sample in larger:
            again = [partial(starts.again, finalists[-1], merit) for merit in (BY_RATIO, BY_GAIN)]
            finalists.append(_best(self._run(Features(sample), again, share)).outcome)
        return self._confirm(
            finalists[-1:] if larger and larger[-1] is self.data else finalists[-2:]
        )

    def _confirm(self, finalists: list[Outcome]) -> Outcome:
        """Fit on all rows, which confirms or undoes the edits that the last sample suggested."""
        distinct = {outcome.tree.n_parameters(): outcome for outcome in finalists}
        polished = [starts.polish(self.data, each, self.monitor) for each in distinct.values()]
        return max(polished, key=lambda outcome: outcome.rank)

    def _explore(
        self, features: Features, given: Tree | None, also_afresh: bool, share: float
    ) -> Outcome:
        """Climb from every start, then take detours from the best summit."""
        unstoppable = Context(features, self._rng())  # there is a model to keep whatever happens
        self.monitor.offer(starts.first_guess(unstoppable, given).outcome)
        lanes = self._run(features, self._starts(given, also_afresh), 0.6 * share)
        best = _best(lanes)._replace(settled=set())
        climb = median(lane.work for lane in lanes[:-1])
        left = allowance = self._work_for_detours(lanes, climb)
        n_lanes = self.effort.n_lanes if keeps_threads_busy(features.data) else 1
        while left > 0:
            detours = [partial(_take_detours, best, min(_ROUND * climb, left / n_lanes))] * n_lanes
            lanes = self._run(features, detours, 0.0)
            best, spent = _best(lanes), min(left, sum(lane.work for lane in lanes))
            left -= spent
            self.on_progress(0.4 * share * spent / allowance)
        return best.outcome

    def _work_for_detours(self, lanes: list[Lane], climb: float) -> float:
        """Given the first climbs, and the work of a typical one."""
        n_latents = len(_best(lanes).outcome.tree.marginals)  # each is a place to be stuck at
        climbs = self.effort.detours * min(max(n_latents / 4, 1), 4)
        usual = min(climbs * min(climb, math.sqrt(_QUICK_CLIMB * climb)), self.effort.budget)
        spare = min(_LEAST_WORK - sum(lane.work for lane in lanes), 5 * climbs * climb)
        return max(usual, spare)

    def _starts(self, given: Tree | None, also_afresh: bool) -> list[Start]:
        """The longest first, so that threads finish together; the model without clusters last."""
        effort = self.effort
        chosen: list[Start] = [starts.as_published] if effort.exhaustive else []
        if given is not None:
            chosen = [partial(starts.from_tree, given), *[starts.from_islands] * also_afresh]
        elif len(self.data.cells) > _WIDE:
            chosen += [*[starts.from_islands] * ((effort.n_starts + 1) // 2), starts.single_facet]
        else:
            kinds = [starts.from_islands, starts.by_ratio, starts.by_gain, starts.states_first]
            chosen += islice(cycle(kinds), effort.n_starts)
            if not self.data.coding.n_continuous:  # its purpose is to try large pouches
                chosen = [start for start in chosen if start is not starts.by_gain]
            # Three long climbs would leave one of two cores idle, so the short one is made long.
            is_odd = len(chosen) % 2 and len(chosen) > 1 and keeps_threads_busy(self.data)
            chosen.append(starts.states_first if is_odd else starts.single_facet)
        return [*chosen, starts.without_clusters]

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed.spawn(1)[0])

    def _run(self, features: Features, jobs: Sequence[Start], share: float) -> list[Lane]:
        budget = self.effort.budget * max(1, features.data.cells.size / _CELLS_PER_BUDGET)
        settings = {"breadth": self.effort.breadth, "budget": budget}
        seeds = self.seed.spawn(len(jobs))
        seeded = [Job(job, seed, settings) for job, seed in zip(jobs, seeds, strict=True)]
        on_done = partial(self.on_progress, share / len(jobs))
        return self.workers.run(seeded, features, self.monitor, on_done)
