"""One greedy path through the models: Expansion, Adjustment, Simplification until Termination."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from pgm_facets.estimators.fitting import Fitting
from pgm_facets.estimators.tree import Tree
from pgm_facets.search.candidate import Candidate, Edit
from pgm_facets.search.context import Context
from pgm_facets.search.monitor import Outcome, Step
from pgm_facets.search.operators.node_deletion import delete_node
from pgm_facets.search.operators.node_introduction import introduce_node
from pgm_facets.search.operators.node_relocation import relocate_column, relocate_node
from pgm_facets.search.operators.pouching import join_pouches
from pgm_facets.search.operators.state_deletion import delete_state
from pgm_facets.search.operators.state_introduction import introduce_state
from pgm_facets.search.operators.unpouching import split_pouch
from pgm_facets.search.regularity import regularize
from pgm_facets.search.screening import Screen

Operator = Callable[[Screen, int, Context], Iterator[Edit]]

EXPANSION = (join_pouches, introduce_state, introduce_node)
ADJUSTMENT = (relocate_node, relocate_column)
SIMPLIFICATION = (split_pouch, delete_node, delete_state)

_FIRST_SWEEPS = 3
_SURVIVING_ONE_IN = 3
_FINALIST_SWEEPS = 30
_PATIENCE = 15
_FULL_SWEEPS = 20


@dataclass
class Climb:
    context: Context
    fit: Fitting
    steps: list[Step] = field(default_factory=list)
    by_ratio: bool = True
    partial: bool = False  # whether the tree leaves out columns, and so is no result
    _screen: Screen | None = None

    @property
    def screen(self) -> Screen:
        if self._screen is None or self._screen.fit is not self.fit:
            self._screen = Screen(self.fit, self.context.features)
        return self._screen

    def advance(self, fit: Fitting, edits: list[tuple[str, str]]) -> None:
        """Move to a better model, reached by these (operator, description) pairs."""
        self.fit = fit
        self.steps = [*self.steps, *(Step(*edit, fit.whole_bic) for edit in edits)]
        if not self.partial:
            self.context.monitor.offer(self.outcome)

    @property
    def outcome(self) -> Outcome:
        return Outcome(self.fit.tree, self.fit.whole_bic, self.fit.data.total_weight, self.steps)

    def run(self) -> "Climb":
        while True:
            before = self.fit
            self.expand(EXPANSION)
            self.repeat(ADJUSTMENT)
            for operator in SIMPLIFICATION:
                self.repeat([operator])
            if self.fit is before:
                return self

    def expand(self, operators: Sequence[Operator]) -> None:
        merit = (lambda c: c.ratio) if self.by_ratio else (lambda c: c.gain)
        promise: dict = {}
        while accepted := self._accept(self._finalists(operators, merit, promise)):
            self._enhance(accepted)

    def repeat(self, operators: Sequence[Operator]) -> None:
        promise: dict = {}
        while self._accept(self._finalists(operators, lambda c: c.gain, promise)):
            pass

    def _enhance(self, accepted: list[Candidate]) -> None:
        """Grow new latents and pouches beyond the pairs that they began as."""
        growing = [(c.edit.operator, next(iter(c.edit.core), None), c) for c in accepted]
        while growing:
            finalists = {}
            tree = self.fit.tree
            for operator, origin, last in growing:
                hub = last.edit.hub
                if operator == "SI" or hub not in tree.marginals or origin not in tree.marginals:
                    continue
                if operator == "NI":
                    edits = relocate_node(self.screen, origin, self.context, only_to=hub)
                else:
                    pouch = tuple(
                        sorted(line for leaf in last.edit.leaves for line in leaf.columns)
                    )
                    edits = join_pouches(self.screen, hub, self.context, only_with=pouch)
                winner = self._race(edits, lambda c: c.gain)
                if winner and not (
                    operator == "PO" and self.by_ratio and winner.ratio < last.ratio
                ):
                    finalists[winner] = operator, origin
            growing = [(*finalists[c], c) for c in self._accept(list(finalists))]

    def _finalists(
        self, operators: Sequence[Operator], merit: Callable, promise: dict
    ) -> list[Candidate]:
        """Each latent's best edit, best first."""
        tree, context, finalists = self.fit.tree, self.context, []
        if context.spent:
            return []
        signatures = {latent: _signature(tree, latent) for latent in tree.marginals}
        for latent in tree.marginals:
            best = None
            for operator in sorted(operators, key=lambda o: -promise.get((o, latent), math.inf)):
                key = (operator, signatures[latent])
                if operator in (relocate_node, relocate_column, delete_node):
                    key += (frozenset(signatures[other] for other in tree.joints[latent]),)
                if key in context.settled:
                    continue
                if best and merit(best) >= promise.get((operator, latent), math.inf):
                    break
                winner = self._race(operator(self.screen, latent, context), merit)
                promise[operator, latent] = merit(winner) if winner else 0.0
                if winner is None:
                    context.settled.add(key)
                elif best is None or merit(winner) > merit(best):
                    best = winner
            if best:
                finalists.append(best)
        if not finalists:
            return []
        return sorted(finalists, key=merit, reverse=True)

    def _race(self, edits: Iterable[Edit], merit: Callable) -> Candidate | None:
        context = self.context
        field = [Candidate(edit, self.screen) for edit in edits]
        sweeps = _FIRST_SWEEPS
        while field:
            for candidate in field:
                if not candidate.fit.converged:
                    context.run(candidate.fit, sweeps)
            field.sort(key=merit, reverse=True)
            field, sweeps = field[: -(-len(field) // _SURVIVING_ONE_IN)], 2 * sweeps
            if len(field) == 1:
                break
        if not field:
            return None
        winner = field[0].widened()
        if not winner.fit.converged:
            context.run(winner.fit, _FINALIST_SWEEPS, winner.break_even, _PATIENCE)
        return winner if winner.gain > 2 * context.tolerance else None

    def _accept(self, finalists: list[Candidate]) -> list[Candidate]:
        """Make all the edits that do not clash, or only the first if together they fail."""
        chosen: list[Candidate] = []
        for candidate in finalists:
            if not any(candidate.clashes_with(other) for other in chosen):
                chosen.append(candidate)
        while chosen:
            fit = self.refit(chosen)
            if fit.bic > self.fit.bic + self.context.tolerance:
                self.advance(fit, [(c.edit.operator, c.edit.description) for c in chosen])
                break
            chosen = chosen[: len(chosen) // 2]
        return chosen

    def refit(self, chosen: list[Candidate]) -> Fitting:
        tree = self.fit.tree.copy()
        for candidate in chosen:
            candidate.graft_onto(tree)
        regularize(tree)
        fit = Fitting(
            tree,
            self.context.data,
            chosen[0].fit.root if chosen[0].fit.root in tree.marginals else None,
        )
        self.context.run(fit, _FULL_SWEEPS)
        return fit


def _signature(tree: Tree, latent: int) -> int:
    """Changes whenever the latent's neighbourhood does."""
    around = frozenset((other, joint.shape) for other, joint in tree.joints[latent].items())
    return hash((latent, tree.n_states(latent), frozenset(tree.leaves[latent]), around))
