"""What follows from calibrated cliques: joint tables, the likeliest state, and exact draws.

The posterior is the product of P(clique | separator, evidence) over the cliques, whether a tree's
kernels or a network's found their beliefs.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pgm_facets._arrays import Floats, Ints
from pgm_facets.factors.cpds import joint_positions
from pgm_facets.factors.drawing import draw_states
from pgm_facets.factors.tabular import conditional
from pgm_facets.inference.junction_tree import Clique, Scope, size_of

MAX_ANSWER_SIZE = 2**24  # numbers in one joint answer, which grows exponentially with the query
_WORTH_PLANNING = 2**16  # products, from which it pays NumPy to choose their order


def check_answer_size(size: int) -> None:
    if size > MAX_ANSWER_SIZE:
        raise ValueError(
            f"The joint distribution of these variables takes more than {MAX_ANSWER_SIZE:,} "
            "numbers. Ask for fewer, or pass joint=False."
        )


def smallest_cliques(
    cliques: Sequence[Clique], n_states: Mapping[Hashable, int]
) -> dict[Hashable, int]:
    """For each variable, the place of the clique in which its marginal costs least."""
    by_size = sorted(range(len(cliques)), key=lambda at: size_of(cliques[at].variables, n_states))
    return {name: at for at in reversed(by_size) for name in cliques[at].variables}


@dataclass(frozen=True, eq=False)
class Calibrated:
    """A junction tree of discrete cliques, given one case."""

    cliques: Sequence[Clique]
    homes: Mapping[Hashable, int]  # a clique for each variable
    states: Mapping[Hashable, Sequence]
    observed: Mapping[Hashable, float]
    log_probability: float  # of the evidence. If it is -inf, there are no beliefs.
    #: P(clique | evidence), with an axis for each of its unobserved variables.
    belief: Callable[[int], Floats]

    def joint(self, variables: Sequence[Hashable]) -> Floats:
        """P(variables | evidence), with an axis for each, even if it is observed."""
        hidden = self._hidden(variables)
        joint = self._joint(hidden) if hidden else np.ones(())
        if len(hidden) == len(variables):
            return joint
        whole = np.zeros([len(self.states[name]) for name in variables])
        whole[positions_in(variables, self.observed)] = joint
        return whole

    def _joint(self, variables: Scope) -> Floats:
        """Multiply up the subtree that spans the variables, and sum out all else on the way."""
        received: dict[int, list] = {self.homes[name]: [] for name in variables}
        while True:
            at = max(received)
            clique, messages = self.cliques[at], received.pop(at)
            scope, belief = self._hidden(clique.variables), self.belief(at)
            if not received:
                return self._contract([(scope, belief), *messages], variables)
            factors = [(scope, self._given_separator(at).reshape(belief.shape)), *messages]
            queried = (name for own, _ in factors for name in own if name in variables)
            kept = tuple(dict.fromkeys([*self._hidden(clique.separator), *queried]))
            received.setdefault(clique.parent, []).append((kept, self._contract(factors, kept)))

    def _contract(self, factors: list[tuple[Scope, Floats]], kept: Scope) -> Floats:
        """The product of the factors, summed over all variables but those `kept`."""
        sizes = {n: k for scope, table in factors for n, k in zip(scope, table.shape, strict=True)}
        check_answer_size(size_of(kept, sizes))
        axis = {name: i for i, name in enumerate(sizes)}
        operands: list = []
        for scope, table in factors:
            operands += [table, [axis[name] for name in scope]]
        is_large = len(factors) > 1 and math.prod(sizes.values()) > _WORTH_PLANNING
        return np.einsum(*operands, [axis[name] for name in kept], optimize=is_large)

    def likeliest(self, variables: Sequence[Hashable]) -> dict[Hashable, int]:
        """The likeliest joint state of some unobserved variables, with the others summed out."""
        if len(variables) == len(self._hidden(list(self.states))):
            return {name: int(state[0]) for name, state in self._max_product().items()}
        check_answer_size(self.size_of(variables))
        joint = self.joint(variables)
        best = np.unravel_index(joint.argmax(), joint.shape)
        return dict(zip(variables, map(int, best), strict=True))

    def _max_product(self) -> dict[Hashable, Ints]:
        """The likeliest state of all, as one row, in time linear in the size of the cliques."""
        below: dict[int, list] = defaultdict(list)  # by clique: its children's best logarithms
        best = {}
        for at, clique in reversed(list(enumerate(self.cliques))):
            with np.errstate(divide="ignore"):
                scores = np.log(self._given_separator(at))
            scope = self._hidden(clique.variables)
            grid = scores.reshape(self._shape(scope))  # a view
            for shared, logs in below.pop(at, ()):
                grid += logs.reshape([len(self.states[n]) if n in shared else 1 for n in scope])
            best[at] = scores.argmax(axis=1)
            below[clique.parent].append((clique.separator, scores.max(axis=1)))
        return self._descend(1, lambda at, given: best[at][given])

    def draw(self, n_rows: int, rng: np.random.Generator) -> dict[Hashable, Ints]:
        """Exact draws of all discrete variables."""
        return self._descend(
            n_rows, lambda at, given: draw_states(self._given_separator(at), given, rng)
        )

    def _descend(self, n_rows: int, choose: Callable[[int, Ints], Ints]) -> dict[Hashable, Ints]:
        """From the root down, choose the rest of each clique given its separator's joint state."""
        known = (name for name in self.observed if name in self.states)
        chosen = {name: np.full(n_rows, self.observed[name], dtype=np.int64) for name in known}
        for at, clique in enumerate(self.cliques):
            if rest := self._hidden(clique.variables[clique.n_shared :]):
                given = joint_positions(self._hidden(clique.separator), chosen, self.states, n_rows)
                positions = np.unravel_index(choose(at, given), self._shape(rest))
                chosen.update(zip(rest, positions, strict=True))
        return chosen

    def _given_separator(self, at: int) -> Floats:
        """P(rest of the clique | separator, evidence) as [separator's joint state, rest's]."""
        n_shared = self.size_of(self._hidden(self.cliques[at].separator))
        return conditional(self.belief(at).reshape(n_shared, -1))

    def size_of(self, variables: Sequence[Hashable]) -> int:
        """The number of joint states."""
        return math.prod(self._shape(variables))

    def _hidden(self, variables: Sequence[Hashable]) -> Scope:
        return tuple(name for name in variables if name not in self.observed)

    def _shape(self, variables: Sequence[Hashable]) -> list[int]:
        return [len(self.states[name]) for name in variables]


def positions_in(variables: Sequence[Hashable], observed: Mapping[Hashable, float]) -> tuple:
    """The index of those cells of a table on `variables` that agree with the evidence."""
    return tuple(int(observed[name]) if name in observed else slice(None) for name in variables)
