"""What the tree's picture says about the leaves of one facet."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

from pgm_facets.display.plots.text import label, shorten, width
from pgm_facets.display.wording import caption
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.models.tree import LatentTree

SIZE = 9.0
LEADING = 12.0
PADDING = 4.0
_ROOM, _QUESTION_ROOM = 180.0, 250.0  # for one line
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
            lines = _lines(model, columns if len(shown) + 1 == len(node) else shown, len(node))
        else:
            lines = [with_states(model, node, _room(model, node), SIZE)]
        leaves.append(Leaf(node, lines, _listed(model, columns)))
    if left_out:
        leaves.append(Leaf(None, [f"and {len(left_out)} more"], _listed(model, left_out)))
    return leaves


def unrelated_leaf(model: LatentTree, nodes: list[Hashable], max_columns: int | None) -> Leaf:
    """The columns of the leaves `nodes`, which follow no facet, as one block of text."""
    columns = [column for node in nodes for column in columns_of(node)]
    shown = columns[: max_columns and max(max_columns, _MOST_STACKED)]
    return Leaf(None, _lines(model, shown, len(columns)), _listed(model, columns))


def with_states(model: LatentTree, node: Hashable, room: float, size: float) -> str:
    """The name of a discrete node, and its number of states if it has a CPD yet."""
    count = f" ({model.get_cardinality(node)})" if model.get_cpds(node) else ""
    return shorten(caption(model.column_labels, node), room - width(count, size), size) + count


def _room(model: LatentTree, column: Hashable) -> float:
    return _QUESTION_ROOM if column in model.column_labels else _ROOM


def _lines(model: LatentTree, shown: list[Hashable], n_columns: int) -> list[str]:
    names = [shorten(caption(model.column_labels, c), _room(model, c), SIZE) for c in shown]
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


def _listed(model: LatentTree, columns: list[Hashable]) -> str:
    return ", ".join(label(caption(model.column_labels, column)) for column in columns)
