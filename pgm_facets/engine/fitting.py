"""EM on a tree or on part of one, in instalments, so that starts and candidates can race."""

import math
from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.tree import Tree
from pgm_facets.inference.flat_tree import EMPTY, NO_EVIDENCE, Evidence, FlatTree
from pgm_facets.inference.leaves import random_block
from pgm_facets.kernels.em import run_em
from pgm_facets.kernels.propagation import Rows

#: Objectives this close, in nats or as a share of their size, differ only by rounding.
_TIE, _RELATIVE_TIE = 1e-6, 1e-10


class Fitting:
    """A run of EM that can be continued.

    Parameters
    ----------
    tree, data
    root : int, optional
        Where the kernels root the tree. It matters only to `hint`.
    evidence : Evidence, optional
        For a part of a larger tree: what stands in for the rest. The part's likelihood is then
        that of the whole, with the rest frozen.
    hint : ndarray of shape (root's states, rows), optional
        Log-evidence that steers the first step, to break a symmetry of the start.
    """

    def __init__(
        self,
        tree: Tree,
        data: Dataset,
        root: int | None = None,
        evidence: Evidence = NO_EVIDENCE,
        hint: Floats = EMPTY,
    ) -> None:
        self.data, self._hint = data, hint
        self.root = next(iter(tree.marginals)) if root is None else root
        self.log_likelihood = self.objective = -math.inf
        self.converged = False
        self.rows = Rows(data.cells, data.weights, evidence.log_likelihoods)
        self.flat = FlatTree(tree.branches(self.root), evidence.offsets)
        self.n_parameters = tree.n_parameters()
        self.work_per_sweep = _work_per_sweep(tree, self.flat, data)
        self._tree: Tree | None = None

    def run(
        self, max_sweeps: int, tolerance: float, target: float = -math.inf, patience: float = 0.0
    ) -> int:
        """Continue, as `kernels.em.run_em` describes, and return the number of sweeps made."""
        flat, limits = self.flat, self.data.coding.limits
        self.log_likelihood, self.objective, n_sweeps = run_em(
            *(flat.nodes, flat.columns, flat.parameters, self.rows, self._hint, limits),
            *(max_sweeps, tolerance, target, patience),
        )
        self._hint, self.converged = EMPTY, n_sweeps < max_sweeps
        self._tree = None
        return n_sweeps

    @classmethod
    def scored(cls, tree: Tree, data: Dataset, evidence: Evidence = NO_EVIDENCE) -> "Fitting":
        """A fit after the one sweep that gives it a likelihood."""
        fit = cls(tree, data, evidence=evidence)
        fit.run(1, 0.0)
        return fit

    @classmethod
    def frozen(cls, tree: Tree, data: Dataset) -> "Fitting":
        """A fit that needs no `run`, which would put the bounds on the tree's parameters."""
        fit = cls(tree, data)
        fit.flat = tree.flattened()
        return fit

    @property
    def tree(self) -> Tree:
        """The tree with the parameters reached so far."""
        if self._tree is None:
            self._tree = Tree.from_branches(self.flat.split(self.flat.parameters.copy()))
        return self._tree

    @property
    def bic(self) -> float:
        """Of the standardised columns."""
        return self.log_likelihood - self.data.penalty * self.n_parameters

    @property
    def whole_bic(self) -> float:
        """In the columns' own units; estimated for the whole table if the data are a sample."""
        coding = self.data.coding
        log_likelihood = self.log_likelihood * coding.total_weight / self.data.total_weight
        penalty = math.log(coding.total_weight) / 2 * self.n_parameters
        return log_likelihood - coding.log_jacobian - penalty


def _work_per_sweep(tree: Tree, flat: FlatTree, data: Dataset) -> float:
    """A count of operations, scaled to be near seconds."""
    n_states = sum(map(len, tree.marginals.values()))
    per_row = 2.5e-9 * n_states + 7e-11 * len(flat.parameters) * (1 + 20 * data.share_missing)
    return (per_row + 1e-9 * len(flat.columns)) * (data.n_padded + 200)


class _Scored(Protocol):
    @property
    def objective(self) -> float: ...


Start = TypeVar("Start", bound=_Scored)


def pyramid(
    starts: Sequence[Start], run: Callable[[Start, int], object], first_sweeps: int
) -> Start:
    """The winner of a race (Chickering and Heckerman, 1997): half drop out as the laps double.

    `run(start, sweeps)` continues a start.
    """
    field, sweeps = list(starts), first_sweeps
    while True:
        for fit in field:
            run(fit, sweeps)
        field, sweeps = _better_half(field), 2 * sweeps
        if len(field) == 1:
            return field[0]


def _better_half(field: list[Start]) -> list[Start]:
    """In their given order, which also breaks ties.

    Many starts reach one optimum with its states in different orders. Rounding must not choose.
    """
    n_places = (len(field) + 1) // 2
    last = sorted(fit.objective for fit in field)[-n_places]
    tie = max(_TIE, _RELATIVE_TIE * abs(last))
    scores = [last if abs(fit.objective - last) < tie else fit.objective for fit in field]
    ranking = sorted(range(len(field)), key=lambda i: -scores[i])
    return [field[i] for i in sorted(ranking[:n_places])]


def randomized(tree: Tree, data: Dataset, rng: np.random.Generator) -> Tree:
    """The same structure with random parameters: each state starts at a row of its own.

    The zeros of a link are part of the structure.
    """
    fresh = Tree()
    shares = data.weights[0] / data.total_weight
    for latent in tree.marginals:
        k = tree.n_states(latent)
        seed_rows = data.cells[:, rng.choice(len(shares), k, p=shares)]
        fresh.add_latent(latent, np.full(k, 1 / k))
        for leaf in tree.leaves[latent]:
            fresh.leaves[latent][leaf] = random_block(leaf, seed_rows, rng)
    for a, b in tree.edges_from(next(iter(tree.marginals))):
        joint = rng.uniform(0.2, 1.0, tree.joints[a][b].shape) * (tree.joints[a][b] > 0)
        fresh.link(a, b, joint / joint.sum())
    return fresh
