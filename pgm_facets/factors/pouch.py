"""The node that holds continuous columns."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass


@dataclass(frozen=True, init=False, repr=False)
class Pouch:
    """A node of continuous columns that are jointly Gaussian given their parents.

    Parameters
    ----------
    *variables
        The column names, one by one or as one list. Their order is that of the means and
        covariances, so pouches with the same columns in another order differ.

    Examples
    --------
    >>> from pgm_facets import Pouch
    >>> Pouch("height", "weight") == Pouch(["height", "weight"])
    True
    """

    variables: tuple[Hashable, ...]

    def __init__(self, *variables: Hashable | Iterable[Hashable]) -> None:
        names: tuple = variables
        if len(names) == 1 and isinstance(names[0], Iterable) and not isinstance(names[0], str):
            if isinstance(names[0], set | frozenset):
                raise TypeError("A pouch's columns have an order: give a list, not a set.")
            names = tuple(names[0])
        if not names:
            raise ValueError("A pouch needs at least one column.")
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise ValueError(f"Column {repeated[0]!r} is in the pouch more than once.")
        object.__setattr__(self, "variables", names)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.variables)

    def __len__(self) -> int:
        return len(self.variables)

    # pgmpy sorts the nodes of a graph, and here those are both names and pouches.
    def __lt__(self, other: object) -> bool:
        return str(self) < str(other)

    def __gt__(self, other: object) -> bool:
        return str(self) > str(other)

    def __repr__(self) -> str:
        return f"Pouch({list(self.variables)!r})"


def columns_of(node: Hashable) -> tuple[Hashable, ...]:
    """The columns that a node stands for: a pouch's, or the node itself."""
    return node.variables if isinstance(node, Pouch) else (node,)
