"""What the tree's picture says about the leaves of one latent."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

from pgm_facets.display.plots.text import label, shorten, width
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.models.tree import LatentTree

SIZE = 9.0
LEADING = 12.0
PADDING = 4.0
_ROOM = 180.0  # for one line
_MOST_STACKED = 6  # a larger pouch runs its names on


class Leaf(NamedTuple):
    """A pouch, a categorical column, or (without `node`) the count of those left out."""

    node: Hashable | None
    lines: list[str]
    tooltip: str

    @property
    def is_pouch(self) -> bool:
        return isinstance(self.node, Pouch)

    @property
    def width(self) -> float:
        return max(width(line, SIZE) for line in self.lines) + 2 * PADDING

    @property
    def height(self) -> float:
        return LEADING * len(self.lines) + (3 if self.is_pouch else -1)


def leaves_of(
    model: LatentTree,
    nodes: list[Hashable],
    information: Mapping[Hashable, float],
    max_columns: int | None,
) -> list[Leaf]:
    """The leaves `nodes`, strongest first, with the `max_columns` strongest columns named."""

    def weakness(name: Hashable) -> float:
        return -information.get(name, 0.0)

    ranked = sorted((column for node in nodes for column in columns_of(node)), key=weakness)
    named = set(ranked[:max_columns])
    left_out = [c for node in nodes if named.isdisjoint(columns_of(node)) for c in columns_of(node)]
    if len(left_out) == 1:  # "and 1 more" would take the line that the name needs
        named.add(left_out.pop())
    leaves = []
    for node in sorted(nodes, key=weakness):
        columns = sorted(columns_of(node), key=weakness)
        if named.isdisjoint(columns):
            continue
        if isinstance(node, Pouch):
            shown = [column for column in columns if column in named]
            lines = _pouch_lines(columns if len(shown) + 1 == len(node) else shown, len(node))
            leaves.append(Leaf(node, lines, _listed(columns)))
        else:
            leaves.append(Leaf(node, [with_states(model, node, _ROOM, SIZE)], label(node)))
    if left_out:
        leaves.append(Leaf(None, [f"and {len(left_out)} more"], _listed(left_out)))
    return leaves


def with_states(model: LatentTree, node: Hashable, room: float, size: float) -> str:
    """The name of a discrete node, and its number of states if it has a CPD yet."""
    count = f" ({model.get_cardinality(node)})" if model.get_cpds(node) else ""
    return shorten(node, room - width(count, size), size) + count


def _pouch_lines(shown: list[Hashable], n_columns: int) -> list[str]:
    names = [shorten(column, _ROOM, SIZE) for column in shown]
    if len(shown) < n_columns:
        names.append(f"+{n_columns - len(shown)} more")
    elif len(names) <= _MOST_STACKED:
        return names
    lines = names[:1]
    for name in names[1:]:
        if width(joined := f"{lines[-1]} · {name}", SIZE) <= _ROOM:
            lines[-1] = joined
        else:
            lines.append(name)
    return lines


def _listed(columns: list[Hashable]) -> str:
    return ", ".join(map(label, columns))
