"""The whole search for facets: view the table, descend the ladder, and dress the answer."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, cycle, islice

import numpy as np
from numpy.random import SeedSequence

from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.search import starts
from pgm_facets.search.context import Context
from pgm_facets.search.facets import measurements
from pgm_facets.search.facets.copies import find_copies
from pgm_facets.search.facets.request import Names, Request
from pgm_facets.search.facets.rules import FacetRules, lines_of, price_of
from pgm_facets.search.facets.shapes import Dressed, dress, with_fine_floors
from pgm_facets.search.facets.starts import from_climb, from_groups
from pgm_facets.search.facets.views import Column, View, columns_of
from pgm_facets.search.features import Features
from pgm_facets.search.jobs import ClimbResult, Job, Runner, Start
from pgm_facets.search.monitor import Monitor, Outcome, Step
from pgm_facets.search.polish import instalments
from pgm_facets.search.sampling import growing_samples
from pgm_facets.search.screening import Screen
from pgm_facets.search.unrelated import without_hubs

#: By effort: the ladders that are descended, each from its own start.
N_LADDERS = {1: 1, 2: 1, 3: 4, 4: 8, 5: 16}
#: Their first rungs: the cohesion of the groups, and whether those are rotated.
_FIRST_RUNGS = ((0.7, True), (0.7, False), (0.85, True), (0.55, False), (0.55, True), (0.85, False))
_CLIMBS = (starts.states_first, starts.by_ratio)
_FINAL_EM = 1e-5, 200, 25  # the tolerance for each row, the most sweeps, and those of an instalment


@dataclass
class Plan:
    """Each ladder has its own seed, so it does not matter who descends it, or when."""

    data: Dataset
    request: Request
    effort: int
    seed: SeedSequence
    monitor: Monitor
    workers: Runner
    on_progress: Callable[[float], None] = lambda _: None  # takes a share of the whole

    def __post_init__(self) -> None:
        # The rules ask for shares of what is explained, so more rows would not change the answer.
        self.sample = growing_samples(self.data, self._rng())[0]
        self.view = self._choose_view()
        self.on_progress(0.1)

    def _choose_view(self) -> View:
        columns, weights = columns_of(self.sample), self.sample.weights[0]
        copies = self._copies(columns)
        originals = {name: column for name, column in columns.items() if name not in copies}
        if measured := measurements.measurements(originals, weights):
            view = View.of(self.sample, columns, copies, measured)
            if measurements.fall_into_groups(view, self._rules(view), self._rng()):
                return view
        return View.of(self.sample, columns, copies)

    def _copies(self, columns: dict[Hashable, Column]) -> dict[Hashable, Hashable]:
        """Those that the request can do without."""
        pinned = set(chain(*self.request.groups))
        free = {name: column for name, column in columns.items() if name not in pinned}
        copies = find_copies(free, self.sample.weights[0])
        n_left = len(self.data.cells) - len(pinned) - len(copies)
        return copies if n_left >= self.request.n_free_columns_needed else {}

    def search(self, given: Names | None = None, also_afresh: bool = False) -> ClimbResult:
        """The best ladder, from `given` groups if any. Raises `Interrupted` if stopped."""
        features, rules = Features(self.view.data), self._rules(self.view)
        self.monitor.offer(starts.first_guess(Context(features, self._rng()), None).outcome)
        ladders = self._ladders([], rules) if given is None or also_afresh else []
        if given is not None:
            ladders += self._ladders(self.view.lines_of(given), rules)
        seeds = self.seed.spawn(len(ladders))
        jobs = [Job(*each, {"rules": rules}) for each in zip(ladders, seeds, strict=True)]
        on_done = partial(self.on_progress, 0.8 / len(jobs))

        def merit(lane: ClimbResult) -> float:
            n_clusters = map(len, lane.outcome.tree.marginals.values())
            return lane.outcome.bic_score - rules.charge(n_clusters, self.view.data)

        return max(self.workers.run(jobs, features, self.monitor, on_done), key=merit)

    def _ladders(self, given: list[list[int]], rules: FacetRules) -> list[Start]:
        """The longest first, so that threads finish together."""
        count = N_LADDERS[self.effort]
        rungs = islice(cycle(_FIRST_RUNGS), count)
        ladders: list[Start] = [partial(from_groups, *rung, given, rules) for rung in rungs]
        is_mostly_measured = 2 * len(rules.measured) >= len(self.data.cells)
        if is_mostly_measured and not (given or rules.groups or rules.n_facets):
            climbs = islice(cycle(_CLIMBS), count + (self.effort > 1))
            ladders[:0] = [partial(from_climb, start, rules) for start in climbs]
        return ladders

    def by_chance(self, outcome: Outcome) -> Names:
        """The columns of each facet that only the request keeps: chance would give as much."""
        fit = Fitting.scored(without_hubs(outcome.tree), self.view.data)
        screen = Screen(fit, Features(fit.data))
        weak = (latent for latent in screen.latents if screen.gain(latent) < price_of(fit, latent))
        return [self.view.names_of(lines_of(fit.tree.leaves[latent])) for latent in weak]

    def dress(self, outcome: Outcome, with_shapes: bool = True) -> Dressed:
        """A tree of the view as one of the table."""
        return dress(outcome.tree, self.view, self._fine_sample, with_shapes)

    def finish(self, outcome: Outcome) -> tuple[Dressed, list[Step]]:
        """The answer fitted on all rows, and the steps to it with BICs on the table's own scale."""
        dressed, data = self.dress(outcome), self.fine_data
        shift = Fitting.scored(dressed.tree, data).whole_bic - outcome.bic_score
        steps = [step._replace(bic_score=step.bic_score + shift) for step in outcome.steps]
        fit = Fitting.scored(dressed.tree, data, evidence=dressed.anchors(data))
        tree, facets = fit.tree, fit.tree.marginals.keys() - dressed.shapes
        for reached in instalments(fit, self.monitor, *_FINAL_EM):
            if min(reached.marginals[y].min() for y in facets) < (self.request.min_share or 0):
                break
            tree = reached
        last = Step("EM", "final parameters", Fitting.scored(tree, data).whole_bic)
        return replace(dressed, tree=tree), [*steps, last]

    @property
    def fine_data(self) -> Dataset:
        """All rows, under the bound that a dressed tree has."""
        return replace(self.data, coding=self._fine_sample.coding)

    @cached_property
    def _fine_sample(self) -> Dataset:
        return with_fine_floors(self.sample, self.view)

    def _rules(self, view: View) -> FacetRules:
        request = self.request
        gapped = [name for name, column in view.columns.items() if column.gaps]
        return FacetRules(
            request.n_facets,
            request.max_clusters,
            request.min_share,
            view.lines_of(request.groups),
            *map(frozenset, view.lines_of([gapped, list(view.measured)])),
        )

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed.spawn(1)[0])
