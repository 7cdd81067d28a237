"""The lines of a summary that say what sets each cluster apart."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple, Self

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.data.encoded import Table
from pgm_facets.display.contrasts import Levels
from pgm_facets.display.descriptions import Comparison
from pgm_facets.display.wording import percent_text

NO_STRUCTURE = "No cluster structure was found: every row is in cluster 0."

_WIDTH = 97


class Profile(NamedTuple):
    """The shares [cluster] and means [cluster, column] of a clustering of the training rows."""

    names: tuple[Hashable, ...]
    shares: Floats
    means: Floats
    centre: Floats
    scale: Floats

    @classmethod
    def of(cls, table: Table, posteriors: Floats, centre: Floats, scale: Floats) -> Self:
        members = posteriors * table.weights
        sizes = members.sum(axis=1)
        offsets = members @ (table.cells.T - centre) / np.maximum(sizes, 1e-300)[:, None]
        return cls(
            table.schema.columns, sizes / table.weights.sum(), centre + offsets, centre, scale
        )

    def lines(self, columns: Iterable[int] | None = None) -> list[str]:
        """One line for each cluster, on the given columns or on all."""
        among = list(range(len(self.names)) if columns is None else columns)
        explained = self.shares @ ((self.means - self.centre) / self.scale) ** 2  # [column]
        # Only the pooled variance within clusters is known, so nothing is said of their spreads.
        within = np.outer(
            np.ones(len(self.shares)), np.maximum(1 - explained, 1e-9) * self.scale**2
        )
        names = [f"cluster {cluster}" for cluster in range(len(self.shares))]
        comparison = Comparison(
            names,
            self.shares,
            [Levels(self.names[j], self.shares, self.means[:, j], within[:, j]) for j in among],
            {self.names[j]: explained[j] for j in among},
        )
        return [
            f"  {name} ({percent_text(self.shares[i])}): "
            + ", ".join(comparison.phrases(i, comparison.notable(i)))
            for i, name in enumerate(names)
        ]


def listing(heading: str, items: Iterable[str]) -> list[str]:
    """`heading: a, b, c` in lines that break between items; nothing if there are none."""
    lines: list[str] = []
    for item in items:
        if not lines:
            lines.append(f"{heading}: {item}")
        elif len(lines[-1]) + len(item) < _WIDTH:
            lines[-1] += f", {item}"
        else:
            lines[-1:] = [f"{lines[-1]},", f"    {item}"]
    return lines
