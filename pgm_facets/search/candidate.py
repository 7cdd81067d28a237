"""A candidate edit: a small part of the tree, before and after, scored by local EM."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from pgm_facets._arrays import Floats
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.tree import Tree
from pgm_facets.inference.flat_tree import EMPTY
from pgm_facets.inference.leaves import Leaf
from pgm_facets.search.regularity import regularize
from pgm_facets.search.screening import Screen


class Edit(NamedTuple):
    """What an operator proposes: a change, and the part of the tree that must be refitted."""

    operator: str  # its two letters, such as "SI"
    description: str
    hub: int  # the latent where the change is centred; it may be a new one
    change: Callable[[Tree], None]  # edits, in place, a part of the tree that has the next three
    latents: Collection[int]  # the latents that it touches; they are connected
    leaves: Collection[Leaf] = ()  # the leaves that it replaces
    whole: Collection[int] = ()  # latents whose tables with all their neighbours it changes
    core: Sequence[int] = ()  # more such latents, freed if it wins its race; a move's origin first
    hint: Callable[[Screen], Floats] | None = None  # makes `Fitting`'s hint for a screen's rows
    repouches: bool = False  # whether its leaves are joined or split, and not just moved
    doubt: float = 0.0  # its estimated loss, over the margin of error; above 1 it seldom pays


class Candidate:
    """An edit under evaluation. Its likelihood is the whole tree's, with the rest frozen.

    `draft` is an earlier fit of the same edit, from which this one starts; see `widened`.
    """

    def __init__(self, edit: Edit, screen: Screen, draft: "Candidate | None" = None) -> None:
        self.edit, self.screen = edit, screen
        self.whole = edit.whole if draft is None else {*edit.whole, *edit.core}
        self.before, evidence, n_before = screen.cut_out(edit.latents, edit.leaves, self.whole)
        after, hint = self.before.copy(), EMPTY
        if draft is None:
            edit.change(after)
        else:
            draft.graft_onto(after)
        regularize(after, frozen=evidence.offsets)
        root = edit.hub if edit.hub in after.marginals else None
        if draft is None and edit.hint is not None and root is not None:
            hint = edit.hint(screen)[: after.n_states(root)]
        self.fit = Fitting(after, screen.data, root, evidence, hint)
        self.added_parameters = self.fit.n_parameters - n_before
        #: The log-likelihood at which the edit would just pay.
        self.break_even = screen.fit.log_likelihood + screen.data.penalty * self.added_parameters

    @property
    def gain(self) -> float:
        """The rise in BIC."""
        return self.fit.log_likelihood - self.break_even

    @property
    def shortfall(self) -> float:
        """The log-likelihood that it lacks to pay or, if less, to match the unedited model."""
        return min(self.break_even, self.screen.fit.log_likelihood) - self.fit.log_likelihood

    @property
    def ratio(self) -> float:
        """The improvement ratio: the gain for each added parameter."""
        if self.gain <= 0:
            return self.gain
        return self.gain / self.added_parameters if self.added_parameters > 0 else math.inf

    def widened(self, screen: Screen | None = None) -> "Candidate":
        """The same edit, from the parameters reached, with its whole neighbourhood set free.

        It is scored on `screen`, if given: the same structure, fitted to other rows.
        """
        screen = screen or self.screen
        if screen is self.screen and all(latent in self.whole for latent in self.edit.core):
            return self
        return Candidate(self.edit, screen, self)

    def clashes_with(self, other: "Candidate") -> bool:
        """Whether one refits a latent that the other relies on."""
        return any(
            latent in b.before.marginals
            for a, b in ((self, other), (other, self))
            for latent in a.whole
        )

    def graft_onto(self, tree: Tree) -> None:
        """Replace the old part of `tree` by the edited one, with its fitted parameters."""
        before, after = self.before, self.fit.tree
        for latent in before.marginals:
            for leaf in before.leaves[latent]:
                del tree.leaves[latent][leaf]
            for other in before.joints[latent]:
                del tree.joints[latent][other]
            if latent not in after.marginals:
                tree.remove_latent(latent)
        for latent, marginal in after.marginals.items():
            tree.marginals[latent] = marginal
            tree.joints.setdefault(latent, {}).update(after.joints[latent])
            tree.leaves.setdefault(latent, {}).update(after.leaves[latent])
