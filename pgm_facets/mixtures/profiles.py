"""The lines of a summary that say what sets each cluster apart."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple, Self

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.data.encoded import Table
from pgm_facets.display.wording import name_text, number_text, percent_text

NO_STRUCTURE = "No cluster structure was found: every row is in cluster 0."

_WIDTH = 97
_MOST_CONTRASTS = 3
_NOTABLE = 0.25  # standard deviations between a cluster's mean and the table's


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
        return [
            f"  cluster {cluster} ({percent_text(share)}): {self._contrasts(cluster, among)}"
            for cluster, share in enumerate(self.shares)
        ]

    def _contrasts(self, cluster: int, columns: list[int]) -> str:
        means = self.means[cluster]
        offsets = (means - self.centre) / self.scale
        farthest = sorted(columns, key=lambda j: -abs(offsets[j]))[:_MOST_CONTRASTS]
        contrasts = [
            f"{'high' if offsets[j] > 0 else 'low'} {name_text(self.names[j])} "
            f"({number_text(means[j], self.scale[j])})"
            for j in farthest
            if abs(offsets[j]) >= _NOTABLE
        ]
        return ", ".join(contrasts) or "near the table's means"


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
