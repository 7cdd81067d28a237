"""One greedy path through the models: Expansion, Adjustment, Simplification until Termination."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.tree import Tree
from pgm_facets.inference.leaves import Leaf
from pgm_facets.search.candidate import Candidate, Edit
from pgm_facets.search.context import Context
from pgm_facets.search.features import Alone
from pgm_facets.search.monitor import Outcome, Step
from pgm_facets.search.operators.free_table import free_table
from pgm_facets.search.operators.node_deletion import delete_node
from pgm_facets.search.operators.node_introduction import introduce_node
from pgm_facets.search.operators.node_relocation import relocate_column, relocate_node
from pgm_facets.search.operators.pouching import join_pouches
from pgm_facets.search.operators.state_deletion import delete_state
from pgm_facets.search.operators.state_introduction import introduce_state
from pgm_facets.search.operators.unpouching import split_pouch
from pgm_facets.search.race import BY_GAIN, BY_RATIO, Merit, race
from pgm_facets.search.regularity import regularize
from pgm_facets.search.screening import Screen
from pgm_facets.search.sketch import Sketch
from pgm_facets.search.unrelated import idle_leaves, loose_columns, useful_leaves, with_unrelated

Operator = Callable[[Screen, int, Context], Iterator[Edit]]

EXPANSION = (join_pouches, introduce_state, introduce_node, free_table)
ADJUSTMENT = (relocate_node, relocate_column)
SIMPLIFICATION = (split_pouch, delete_node, delete_state)
#: Whether these succeed depends on the adjacent latents too.
_OUTWARD = (*ADJUSTMENT, delete_node)

_FULL_SWEEPS = 20


@dataclass
class Climb:
    """The current model of a greedy search, and the phases that improve it.

    In each round every latent puts forward its best edit, and all that do not clash are made.
    """

    context: Context
    fit: Fitting
    steps: list[Step] = field(default_factory=list)
    merit: Merit = BY_RATIO  # what steers expansion
    reports: bool = True  # False for a model of only some columns, or on a detour
    _screen: Screen | None = None
    _sketch: Sketch | None = None

    @property
    def screen(self) -> Screen:
        if self._screen is None or self._screen.fit is not self.fit:
            self._screen, self._sketch = Screen(self.fit, self.context.features), None
        return self._screen

    @property
    def outcome(self) -> Outcome:
        tree = with_unrelated(
            self.fit.tree, {leaf: alone.block for leaf, alone in self._loose.items()}
        )
        return Outcome(tree, self.whole_bic, self.fit.data.total_weight, self.steps)

    @property
    def _loose(self) -> dict[Leaf, Alone]:
        """The columns outside the tree."""
        features, leaves = self.context.features, self.context.data.single_leaves
        columns = loose_columns(self.fit.tree, len(leaves))
        return {leaves[column]: features.alone(leaves[column]) for column in columns}

    @property
    def bic(self) -> float:
        """Of the standardised columns."""
        penalty, loose = self.context.data.penalty, self._loose.values()
        return self.fit.bic + sum(a.log_likelihood - penalty * a.n_parameters for a in loose)

    @property
    def whole_bic(self) -> float:
        """In the columns' own units; estimated for the whole table if the data are a sample."""
        data, loose = self.context.data, self._loose.values()
        scale, penalty = (
            data.coding.total_weight / data.total_weight,
            math.log(data.coding.total_weight) / 2,
        )
        return self.fit.whole_bic + sum(
            scale * a.log_likelihood - penalty * a.n_parameters for a in loose
        )

    def run(
        self,
        expansion: Sequence[Operator] = EXPANSION,
        simplification: Sequence[Operator] = SIMPLIFICATION,
    ) -> "Climb":
        """Repeat the three phases until none improves the model."""
        visited = set()  # a round that ends where any has begun is the last
        while (before := _structure(self.fit.tree)) not in visited:
            visited.add(before)
            self.expand(expansion)
            self.repeat(ADJUSTMENT)
            for operator in simplification:
                self.repeat([operator])
            if _structure(self.fit.tree) == before:
                self.sort_out()
        return self

    def sort_out(self) -> None:
        """Let go of columns that follow no latent, and take in those that do."""
        screen, context, tree = self.screen, self.context, self.fit.tree.copy()
        edits = []
        if context.spent:
            return
        for latent, leaf, block in useful_leaves(screen, context):
            tree.leaves[latent][leaf] = block
            edits.append(("NR", f"{screen.describe(latent, [leaf])} to {screen.describe(latent)}"))
        n_spare = sum(map(len, tree.leaves.values())) - 1  # a tree needs a leaf
        for latent, leaf in islice(idle_leaves(screen, context), n_spare):
            del tree.leaves[latent][leaf]
            edits.append(("NR", f"{screen.describe(latent, [leaf])} to no facet"))
        if not edits:
            return
        moved = Climb(context, self.fitted(tree))
        if moved.bic > self.bic + context.tolerance:
            self.advance(moved.fit, edits)

    def expand(self, operators: Sequence[Operator]) -> None:
        """Apply operators that add parameters, and enhance what they make, while BIC rises."""
        promise: dict = {}
        while accepted := self._accept(self._finalists(operators, self.merit, promise)):
            self._enhance(accepted)

    def repeat(self, operators: Sequence[Operator]) -> None:
        """Apply the operators while BIC rises."""
        promise: dict = {}
        while self._accept(self._finalists(operators, BY_GAIN, promise)):
            pass

    def advance(self, fit: Fitting, edits: list[tuple[str, str]]) -> None:
        """Move to a better model, reached by these (operator, description) pairs."""
        self.fit = fit
        whole_bic = self.whole_bic
        self.steps = [*self.steps, *(Step(*edit, whole_bic) for edit in edits)]
        if self.reports:
            self.context.monitor.offer(self.outcome)

    def refit(self, candidates: list[Candidate]) -> Fitting:
        """Full EM, from where local EM left off, on the model with these edits made."""
        tree = self.fit.tree.copy()
        for candidate in candidates:
            candidate.graft_onto(tree)
        return self.fitted(tree, candidates[0].fit.root)

    def fitted(self, tree: Tree, root: int | None = None) -> Fitting:
        """Full EM on an edited copy of the tree, once that is regular."""
        regularize(tree)
        fit = Fitting(tree, self.context.data, root if root in tree.marginals else None)
        self.context.run(fit, _FULL_SWEEPS)
        return fit

    def _race(self, edits: Iterable[Edit], merit: Merit = BY_GAIN) -> Candidate | None:
        screen = self.screen
        self._sketch = self._sketch or Sketch.of(screen, self.context)
        return race(edits, screen, self.context, merit, self._sketch)

    def _finalists(
        self, operators: Sequence[Operator], merit: Merit, promise: dict
    ) -> list[Candidate]:
        """Each latent's best edit, best first.

        `promise[latent][operator]` is the merit that it last had. Merits mostly fall as the model
        improves, so an operator is not tried if it promised less than a fresh rival at the same
        latent, or at an adjacent one, with which it would clash.
        """
        tree, context = self.fit.tree, self.context
        finalists: dict[int, Candidate] = {}
        signatures = {latent: _signature(tree, latent) for latent in tree.marginals}
        for latent in signatures:
            promise.setdefault(latent, dict.fromkeys(operators, math.inf))
        for latent in sorted(signatures, key=lambda each: -max(promise[each].values())):
            promised, adjacent = promise[latent], tree.joints[latent]
            to_beat = max((merit(finalists[y]) for y in adjacent if y in finalists), default=-1.0)
            for operator in sorted(operators, key=lambda each: -promised[each]):
                around = adjacent if operator in _OUTWARD else ()
                key = (operator, signatures[latent], sum(signatures[other] for other in around))
                if key in context.settled:
                    promised[operator] = 0.0
                elif promised[operator] > to_beat and not context.spent:
                    winner = self._race(operator(self.screen, latent, context), merit)
                    promised[operator] = merit(winner) if winner else 0.0
                    if winner is None:
                        context.settled.add(key)
                    elif merit(winner) > to_beat:
                        finalists[latent], to_beat = winner, merit(winner)
        return sorted(finalists.values(), key=merit, reverse=True)

    def _accept(self, finalists: list[Candidate]) -> list[Candidate]:
        """Make the edits that do not clash; if together they lower BIC, the better half of them."""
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

    def _enhance(self, accepted: list[Candidate]) -> None:
        """Let new latents draw in more of their anchor's neighbours, and new pouches grow."""
        while accepted and not self.context.spent:
            enhancements = map(self._enhancement, accepted)
            accepted = self._accept([candidate for candidate in enhancements if candidate])

    def _enhancement(self, last: Candidate) -> Candidate | None:
        edit, context = last.edit, self.context
        if edit.operator == "SI" or not {edit.hub, *edit.core} <= self.fit.tree.marginals.keys():
            return None
        if edit.operator != "PO":
            edits = relocate_node(self.screen, edit.core[0], context, only_to=edit.hub)
            return self._race(edits)
        pouch = tuple(sorted(column for leaf in edit.leaves for column in leaf.columns))
        edits = join_pouches(self.screen, edit.hub, context, only_with=pouch)
        winner = self._race(edits)
        # Growing whenever BIC rises can swallow a table whole before its clusters are found.
        if winner and self.merit is BY_RATIO and winner.ratio < last.ratio:
            return None
        return winner


def _structure(tree: Tree) -> frozenset[int]:
    return frozenset(_signature(tree, latent) for latent in tree.marginals)


def _signature(tree: Tree, latent: int) -> int:
    """The same for the same neighbourhood, also if a detour has renumbered its latents."""
    return hash((tree.n_states(latent), frozenset(tree.leaves[latent]), len(tree.joints[latent])))
