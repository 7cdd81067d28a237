"""A rooted tree as the arrays that the kernels take (see `kernels.layout`)."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.inference.leaves import Leaf
from pgm_facets.kernels import em
from pgm_facets.kernels.lanes import ROW_PADDING
from pgm_facets.kernels.layout import LATENT, N_GIVEN_FIELDS
from pgm_facets.kernels.propagation import Record, Rows

EMPTY = np.empty((0, 0))
NO_RECORD = Record(EMPTY, EMPTY, EMPTY)


class Branch(NamedTuple):
    """A latent with its leaves."""

    latent: Any  # a name, or a number
    parent: Any  # None for the root
    table: Floats  # [parent's state, state]
    leaves: Mapping[Leaf, Floats]  # [state, width]


class Evidence(NamedTuple):
    """Fixed evidence on some latents."""

    offsets: Mapping[Any, int]  # where each latent's states start in `log_likelihoods`
    log_likelihoods: Floats  # [state, row]

    @classmethod
    def of(cls, blocks: Mapping[Any, Floats]) -> "Evidence":
        """From each latent's [state, row]."""
        starts = accumulate(map(len, blocks.values()), initial=0)
        stacked = np.concatenate(list(blocks.values())) if blocks else EMPTY
        return cls(dict(zip(blocks, starts, strict=False)), stacked)


NO_EVIDENCE = Evidence({}, EMPTY)


class FlatTree:
    """Branches, parents first, in arrays.

    `evidence_offsets` says where each latent's outside evidence starts in `Rows.evidence`. A zero
    in the table of a latent is structural: EM leaves it at zero.
    """

    def __init__(self, branches: Iterable[Branch], evidence_offsets: Mapping) -> None:
        self.branches = list(branches)
        fields, blocks = [LATENT, 0, 1, -1, 0, 0, 0, 0, 0], []
        columns: list[int] = []
        places: dict[Hashable, int] = {None: 0}
        for latent, parent, table, leaves in self.branches:
            place = places[latent] = len(fields) // N_GIVEN_FIELDS
            fields += LATENT, places[parent], table.shape[1], evidence_offsets.get(latent, -1)
            fields += 0, 0, 0, len(columns)
            if np.count_nonzero(table) < table.size:
                columns += (table > 0).ravel().tolist()
            fields.append(len(columns))
            blocks.append(table)
            for leaf, block in leaves.items():
                fields += leaf.fields(place, len(columns))
                columns += leaf.columns
                for covariate in leaf.design:
                    columns += covariate
                blocks.append(block)
        self.nodes = np.array(fields, np.int64).reshape(-1, N_GIVEN_FIELDS)
        self.columns = np.array(columns, np.int64)
        self.parameters = np.concatenate(blocks, axis=None)

    def split(self, values: Floats) -> Iterator[Branch]:
        """The branches with their blocks cut from `values`: new parameters, or counts."""
        start = 0

        def cut(like: Floats) -> Floats:
            nonlocal start
            start += like.size
            return values[start - like.size : start].reshape(like.shape)

        for latent, parent, table, leaves in self.branches:
            yield Branch(latent, parent, cut(table), {leaf: cut(leaves[leaf]) for leaf in leaves})

    def state_slices(self) -> dict[Hashable, slice]:
        """Where each latent is in a recorded array over states."""
        return self._slices(axis=1, start=1)

    def message_slices(self) -> dict[Hashable, slice]:
        """Where each latent's recorded message to its parent is."""
        return self._slices(axis=0, start=0)

    def _slices(self, axis: int, start: int) -> dict[Hashable, slice]:
        slices = {}
        for branch in self.branches:
            slices[branch.latent] = slice(start, start + branch.table.shape[axis])
            start += branch.table.shape[axis]
        return slices

    def expect(self, rows: Rows, record: Record = NO_RECORD) -> tuple[float, Floats]:
        """The log-likelihood and the expected counts."""
        return em.expect(self.nodes, self.columns, self.parameters, rows, record)

    def propagate(self, rows: Rows, *, messages: bool = False) -> Record:
        """Each row's log-likelihood and posteriors and, if asked, all that was passed upwards."""
        n_padded = rows.weights.shape[1]
        n_above, n_states = map(sum, zip(*(b.table.shape for b in self.branches), strict=True))
        record = Record(
            np.empty((1 + n_states if messages else 1, n_padded)),
            np.empty((1 + n_states, n_padded)),
            np.empty((n_above, n_padded)) if messages else EMPTY,
        )
        self.expect(rows._replace(weights=np.ones((1, n_padded))), record)
        return record


#: The log-likelihood and the expected counts of some rows, wherever they are kept.
EStep = Callable[[FlatTree], tuple[float, Floats]]


def padded(n_rows: int) -> int:
    """The next whole number of vectors."""
    return -(-n_rows // ROW_PADDING) * ROW_PADDING
