"""Figures, their targets, and Markdown tables of them."""

from dataclasses import dataclass

Row = dict[str, object]


@dataclass(frozen=True)
class Target:
    """A figure as shown, what it should be, and whether it is."""

    figure: str
    goal: str
    met: bool

    def __str__(self) -> str:
        return f"{self.figure} ({self.goal}: {'met' if self.met else '**missed**'})"


def at_least(value: float, goal: float, style: str = ",.1f") -> Target:
    return Target(format(value, style), f"≥ {goal:{style}}", bool(value >= goal))


def at_most(value: float, goal: float, style: str = ",.1f") -> Target:
    return Target(format(value, style), f"≤ {goal:{style}}", bool(value <= goal))


def above(value: float, goal: float, style: str = ",.1f") -> Target:
    return Target(format(value, style), f"> {goal:{style}}", bool(value > goal))


def holds(condition: bool) -> Target:
    return Target("yes" if condition else "no", "required", bool(condition))


@dataclass(frozen=True)
class Table:
    """Rows map a column's heading to its cell, and may leave columns out."""

    title: str
    rows: list[Row]
    note: str = ""

    @property
    def targets(self) -> list[Target]:
        return [cell for row in self.rows for cell in row.values() if isinstance(cell, Target)]

    def __str__(self) -> str:
        headings = list(dict.fromkeys(heading for row in self.rows for heading in row))
        headings = [h for h in headings if any(row.get(h) is not None for row in self.rows)]
        body = [[_show(row.get(heading)) for heading in headings] for row in self.rows]
        lines = [f"| {' | '.join(cells)} |" for cells in (headings, ["---"] * len(headings), *body)]
        return "\n\n".join(filter(None, (f"## {self.title}", self.note, "\n".join(lines))))


def _show(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:,.1f}" if abs(cell) >= 10 else f"{cell:.3f}"
    return "" if cell is None else str(cell)
