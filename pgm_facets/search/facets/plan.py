"""The whole search for facets: view the table, choose a rung, check it, and build every rung."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from itertools import chain

from numpy.random import SeedSequence

from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.tree import Tree
from pgm_facets.search.facets import firmness, ladder
from pgm_facets.search.facets.answers import Answers
from pgm_facets.search.facets.choice import Choice
from pgm_facets.search.facets.columns import Column
from pgm_facets.search.facets.copies import find_copies
from pgm_facets.search.facets.judge import Judge
from pgm_facets.search.facets.limits import Limits
from pgm_facets.search.facets.parts import Part, facets_of
from pgm_facets.search.facets.pieces import Builder
from pgm_facets.search.facets.request import Names, Request
from pgm_facets.search.facets.sample import column_order, sample_of
from pgm_facets.search.facets.views import View, continuous_columns
from pgm_facets.search.monitor import Monitor, Outcome, Step
from pgm_facets.search.polish import instalments

#: The tolerance for each row, the most sweeps, and those of an instalment. Where the search has
#: placed the clusters by a rule or on another scale, more than one step would let them drift.
_FULL_EM, _ONE_STEP = (1e-7, 1000, 100), (0.0, 2, 2)


@dataclass
class Plan:
    """Up to effort 2, nothing depends on the seed."""

    data: Dataset
    request: Request
    effort: int
    seed: SeedSequence
    monitor: Monitor
    on_progress: Callable[[float], None] = lambda _: None  # takes a share of the whole

    def __post_init__(self) -> None:
        order = column_order(self.data)
        self.sample = sample_of(self.data, order)
        originals = continuous_columns(self.sample)
        names = (self.data.coding.names[column] for column in order)
        copies = self._copies({name: originals[name] for name in names if name in originals})
        self._view = View.of(self.sample, order, originals, copies, not self.request.is_classic)
        self.by_chance: Names = ()  # the columns of the facets that only the request keeps
        self._other_rungs: list[list[Part]] = []
        self._firmness: list[float] = []  # of each facet of the answer
        self._n_offers = 0
        self._offer([])

    def _copies(self, columns: dict[Hashable, Column]) -> dict[Hashable, Hashable]:
        """Those that the request can do without."""
        pinned = set(chain(*self.request.groups))
        free = {name: column for name, column in columns.items() if name not in pinned}
        copies = find_copies(free, self.sample.weights[0])
        n_left = len(self.data.cells) - len(pinned) - len(copies)
        return copies if n_left >= self.request.n_free_columns_needed else {}

    def search(self, given: Names = (), *, only_the_answer: bool = False) -> None:
        """From the `given` groups, if any. Raises `Interrupted` if it is stopped."""
        choice = self._choice(self._view)
        natural, answer = self._choose(choice, given, self._offer)
        self._offer(answer)
        self.by_chance = [self._view.names_of(p.columns) for p in answer if not choice.pays(p)]
        self.on_progress(0.5)
        if only_the_answer:
            return
        if self.effort > 1 and answer:
            rows = firmness.fewer_rows(self.sample.weights[0])
            again = self._choose(self._choice(self._view.take(rows)), given, lambda _: None)[1]
            self._firmness = firmness.agreements(answer, again, rows)
        self.on_progress(0.2)
        for rung in chain([natural] * bool(natural), ladder.rungs(choice, natural)):
            self._other_rungs.append(rung)  # one at a time, so that a stop keeps them
        self.on_progress(0.2)

    def _choice(self, view: View) -> Choice:
        request, pinned = self.request, list(map(view.columns_of, self.request.groups))
        limits = Limits(
            *(request.max_clusters, request.min_share, request.n_clusters, request.is_classic),
            effort=self.effort,
            seed=int(self.seed.generate_state(1)[0]) if self.effort > 2 else 0,
        )
        counts = dict(zip(pinned, request.group_clusters, strict=False))
        return Choice(Judge(view, limits, self.monitor, counts), pinned)

    def _choose(
        self, choice: Choice, given: Names, offer: Callable[[list[Part]], None]
    ) -> tuple[list[Part], list[Part]]:
        """The rung that the search would take, and the one that was asked for; often the same."""
        request, judge, view = self.request, choice.judge, choice.view
        if request.n_clusters == 1:
            return [], []
        if request.n_facets == 1 and request.n_clusters:  # a latent class model has every column
            groups = [view.outside([])]
        else:
            groups = choice.first_groups(list(map(view.columns_of, given)))
            offer(choice.each(judge.gradient, groups))  # on a wide table, the rest takes long
            groups = choice.best(groups)
        natural = choice.each(lambda group: judge.final(group, True), groups)
        if request.n_facets is None or request.n_facets == len(facets_of(natural)):
            return natural, natural
        groups = ladder.with_count(choice, groups, request.n_facets)
        return natural, choice.each(lambda group: judge.final(group, False), groups)

    def _offer(self, parts: list[Part]) -> None:
        """Keep these as the answer so far. The monitor only needs to count their facets."""
        self._answer, self._n_offers = parts, self._n_offers + 1
        sizes = (facet.posteriors.mean(axis=1) for facet in facets_of(parts))
        self.monitor.offer(Outcome(Tree(dict(enumerate(sizes))), 0.0, 0.0, [], self._n_offers))

    def draft(self) -> Answers:
        """The answer so far, quickly."""
        builder = Builder(self._view, self.sample, with_shapes=False)
        return Answers.of([self._answer], builder, self.request, [])

    def finish(self) -> tuple[Answers, Dataset, list[Step]]:
        """Every rung, with the answer fitted on all rows; those rows; and the steps to it."""
        builder = Builder(self._view, self.sample, self.request.shapes)
        rungs = [self._answer, *self._other_rungs]
        answers = Answers.of(rungs, builder, self.request, self._firmness)
        data, (tree, roles) = replace(self.data, coding=answers.coding), answers.chosen
        fit = Fitting.scored(tree, data)
        start = Step("start", f"{len(self._answer)} groups of columns", fit.whole_bic)
        is_likeliest = self.request.is_classic or all(map(self._is_likeliest, self._answer))
        facets, tree = tree.marginals.keys() - {*roles.shapes, *roles.crosses}, fit.tree
        for reached in instalments(fit, self.monitor, *(_FULL_EM if is_likeliest else _ONE_STEP)):
            if min(reached.marginals[y].min() for y in facets) < (self.request.min_share or 0):
                break
            tree = reached
        answers.chosen = tree, roles
        last = Step("EM", "final parameters", Fitting.scored(tree, data).whole_bic)
        return answers, data, [start, last]

    def _is_likeliest(self, part: Part) -> bool:
        """Whether the search has fitted it by maximum likelihood, to the columns as they are."""
        is_by_rule = part.gain is None or not (part.has_types or self.request.n_clusters)
        return not is_by_rule and not any(map(self._view.original, part.columns))
