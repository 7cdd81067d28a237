"""What a table holds where a block of questions was not asked: a word, a code or a zero."""

from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Iterator, Mapping
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pgm_facets.data.cells import factorize, sample_rows
from pgm_facets.data.names import is_form_status, stems_of
from pgm_facets.data.recoding import holds
from pgm_facets.data.scales import MAX_STEPS
from pgm_facets.data.strays import is_code
from pgm_facets.data.values import State, as_number, as_state
from pgm_facets.data.wordings import is_no_answer, rank_by_wording

_LEAST_COLUMNS = 3
_LEAST_ROWS = 10
_SAME_ROWS = 0.8  # of a filler's cells lie in the block's rows; some who were asked choose it too
_NEARBY = 10  # columns


class _Heap(NamedTuple):
    """A value that many rows of a column have."""

    name: Hashable
    value: State
    rows: int  # a bit for each row of the sample
    seen: int  # the same for the rows in which the column is not missing
    codes: NDArray[np.intp]  # [row] the place of each cell in `values`, or -1
    values: list


def find_fillers(columns: Mapping[Hashable, pd.Series]) -> dict[Hashable, list[State]]:
    """For each column of a block, the values that cover the same rows throughout the block."""
    if len(columns) < _LEAST_COLUMNS:
        return {}
    sample = sample_rows(np.arange(len(next(iter(columns.values())))))
    blocks: list[list[_Heap]] = []
    by_rows: dict[int, list[_Heap]] = {}
    recent: deque[list[_Heap]] = deque(maxlen=5 * _NEARBY)
    for name, column in columns.items():
        for heap in _heaps(name, column if len(column) == len(sample) else column.iloc[sample]):
            alike = (
                block
                for block in recent
                if _are_alike(block[0].rows & heap.seen, heap.rows & block[0].seen)
            )
            if (block := by_rows.get(heap.rows) or next(alike, None)) is None:
                blocks.append(block := by_rows.setdefault(heap.rows, []))
                recent.append(block)
            block.append(heap)
    found = defaultdict(list)
    for block in blocks:
        for heap in _fillers_among(block) if len(block) >= _LEAST_COLUMNS else ():
            found[heap.name].append(heap.value)
    return {name: found[name] for name in columns if name in found}


def _heaps(name: Hashable, column: pd.Series) -> Iterator[_Heap]:
    if column.dtype.kind in "mMb" or (column.dtype.kind in "iuf" and column.iloc[:200].is_unique):
        return
    codes, values = factorize(column)
    counts = np.bincount(codes[codes >= 0], minlength=len(values))
    if np.count_nonzero(counts) < 3:  # one answer beside the filler: this column is the gate
        return
    for place in np.flatnonzero(counts >= max(_LEAST_ROWS, len(codes) / 50)):
        rows, seen = _as_bits(codes == place), _as_bits(codes >= 0)
        yield _Heap(name, as_state(values[place]), rows, seen, codes, values)


def _as_bits(flags: NDArray[np.bool_]) -> int:
    return int.from_bytes(np.packbits(flags).tobytes())


def _are_alike(rows: int, others: int) -> bool:
    most = max(rows.bit_count(), others.bit_count(), _LEAST_ROWS)
    return (rows & others).bit_count() >= _SAME_ROWS * most


def _fillers_among(block: list[_Heap]) -> list[_Heap]:
    """Those of the heaps in like rows that are fillers; none if too few are."""
    spellings = Counter(heap.value for heap in block)
    heaps = [heap for heap in block if spellings[heap.value] > 1 or _says_no_answer(heap.value)]
    if len(heaps) < _LEAST_COLUMNS:
        return []
    answered = reduce(or_, (heap.seen & ~heap.rows for heap in heaps))
    shared = reduce(or_, (heap.rows for heap in heaps)) & ~answered
    heaps = [heap for heap in heaps if _is_filler(heap, shared & heap.seen)]
    if len(heaps) < _LEAST_COLUMNS:
        return []
    is_plain = any(_says_no_answer(heap.value) for heap in heaps)
    return heaps if is_plain or not all(_echoes(heaps[0], other) for other in heaps[1:]) else []


def _echoes(one: _Heap, other: _Heap) -> bool:
    """Whether two columns go together in their other values too, as two waves of one do."""
    if max(len(one.values), len(other.values)) > len(one.codes) / 10:
        return False
    seen = (one.codes >= 0) & (other.codes >= 0)
    counts = np.zeros((len(one.values), len(other.values)))
    np.add.at(counts, (one.codes[seen], other.codes[seen]), 1)
    counts[[as_state(value) == one.value for value in one.values]] = 0
    # By Goodman and Kruskal's lambda. Questions on one topic may agree well too, so it takes more
    # if the filler's rows are exactly the same.
    slack = 0.5 if (one.rows ^ other.rows) & one.seen & other.seen else 0.05
    return any(
        table.sum() - table.max(axis=1).sum() <= slack * (table.sum() - table.sum(axis=0).max())
        for table in (counts, counts.T)
    )


def _says_no_answer(value: State) -> bool:
    number = as_number(value)
    return is_no_answer(str(value)) if np.isnan(number) else is_code(number)


def _is_filler(heap: _Heap, shared: int) -> bool:
    """A value that could be an answer must never occur outside the block's `shared` rows."""
    n_outside, n_asked = (heap.rows ^ shared).bit_count(), (heap.seen ^ shared).bit_count()
    if not _are_alike(heap.rows, shared) or n_outside > n_asked / 10 or n_asked < _LEAST_ROWS:
        return False
    number = as_number(heap.value)
    others = [value for value in map(as_state, heap.values) if value != heap.value]
    if np.isnan(number):
        return not n_outside or not rank_by_wording([str(value) for value in heap.values])
    numbers = np.array([as_number(value) for value in others])
    if np.isnan(numbers).all():
        return True
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    distance = max(low - number, number - high)
    if distance > 0 and (is_code(number) or distance > high - low):
        return True
    # Among measurements, a zero next to the other values is a true amount.
    return distance > 0 and not n_outside and len(others) <= MAX_STEPS and low % 1 == high % 1 == 0


def find_unopened_forms(columns: Mapping[Hashable, pd.Series]) -> dict[Hashable, tuple]:
    """Columns in which 0 is an answer, but also stands in the rows that never saw the form.

    Such rows have 0 throughout a set of columns, and mostly a blank in the questions nearby.
    Returns these signs for each column of the set, as `Traits.unasked` holds them.
    """
    order = list(columns)
    by_stem = defaultdict(list)
    for place, (name, column) in enumerate(columns.items()):
        if (stems := stems_of(name)) and _starts_at_zero(column):
            by_stem[stems[-1]].append(place)
    found: dict[Hashable, tuple] = {}
    for places in by_stem.values():
        names = [order[place] for place in places if not is_form_status(order[place])]
        if len(names) < _LEAST_COLUMNS:
            continue
        zeros = np.array([holds(columns[name], 0) for name in names])  # [column, row]
        if zeros.all(axis=0).sum() < _LEAST_ROWS:
            continue
        nearby = order[max(places[0] - _NEARBY, 0) : places[-1] + _NEARBY]
        signs = [
            (name, 0 if is_form_status(name) else None) for name in nearby if name not in names
        ]
        signs = [sign for sign in signs if _marks_unopened(columns[sign[0]], sign[1], zeros)]
        if signs or _stands_apart(zeros, [columns[name] for name in names]):
            found |= dict.fromkeys(names, (*signs, *((name, 0) for name in names)))
    return found


def _starts_at_zero(column: pd.Series) -> bool:
    if column.dtype.kind not in "iuf" or not (column.iloc[:200] == 0).any():
        return False
    return bool(column.min() == 0 and column.nunique() <= MAX_STEPS)


def _stands_apart(zeros: NDArray[np.bool_], scales: list[pd.Series]) -> bool:
    """Whether rows of zeros are far commoner than near misses, which a true class would have."""
    n_others = (~zeros).sum(axis=0)
    is_heap = (n_others == 0).sum() >= 20 * max((n_others == 1).sum(), 1)
    return bool(is_heap) and all(column.nunique() > 2 for column in scales)


def _marks_unopened(column: pd.Series, value: int | None, zeros: NDArray[np.bool_]) -> bool:
    is_marked, is_all_zero = holds(column, value), np.logical_and.reduce(zeros)
    if min(is_marked.sum(), (~is_marked).sum()) < _LEAST_ROWS:
        return False
    if is_all_zero[is_marked].mean() < 0.8 or is_all_zero[~is_marked].mean() > 0.4:
        return False
    # A follow-up to any tick is blank in just the rows without one, though they saw the form.
    expected = zeros[:, ~is_marked].mean(axis=1).prod() * (~is_marked).sum()
    return bool(value is not None or is_all_zero[~is_marked].any() or expected < 1)
