"""Rows that are not what they seem. They are only pointed out: the estimators keep every row."""

from collections import Counter
from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.cells import factorize, sample_rows
from pgm_facets.data.column_types import MAX_CODES
from pgm_facets.data.encoded import Table
from pgm_facets.data.messages import name_columns, quote, quote_all, warn
from pgm_facets.data.names import is_id
from pgm_facets.data.redundancy import column_hashes, row_hashes
from pgm_facets.data.scales import MAX_STEPS

NOT_INDEPENDENT = (
    "Rows that share an ID are not independent, and whatever repeats with it may pass for a facet. "
    "Keep one row for each ID, or weigh each row by 1 over its ID's number of rows."
)

_LEAST_ROWS = 10
_MOST_ROWS = 100_000  # the first so many are searched for repeats
_LEAST_GRID = 8  # columns; fewer are often answered alike in good faith
_MOST_WORDS = 200


def count_ids(column: pd.Series) -> int:
    """How many IDs a column holds, if it is named like an ID and has many; otherwise 0."""
    if not is_id(column.name) or column.dtype.kind in "mM":
        return 0
    codes, values = factorize(column)
    n_ids = len(np.unique(codes[codes >= 0]))
    is_measured = any(isinstance(value, float) and value % 1 for value in values)
    return n_ids if n_ids > MAX_CODES and not is_measured else 0


def doubt_id(column: pd.Series) -> None:
    """Point out an ID that repeats."""
    if (n_ids := count_ids(column)) and n_ids < (n_rows := (factorize(column)[0] >= 0).sum()):
        warn(
            f"Column {quote(column.name)} looks like an ID that repeats: it has {n_ids:,} values "
            f"in {n_rows:,} rows. {NOT_INDEPENDENT}"
        )


def doubt_rows(table: Table) -> None:
    """Point out duplicates, straight-liners and mixed vocabularies."""
    rows = np.flatnonzero(table.weights)[:_MOST_ROWS]
    for check in (_duplicates, _straight_liners, _vocabularies):
        for message in check(table, rows):
            warn(message)


def doubt_size(table: Table) -> None:
    """Say so if the rows are too few to tell even a strong correlation from chance."""
    n_rows, n_columns = table.weights.sum(), len(table.cells)
    n_pairs = n_columns * (n_columns - 1) / 2
    # Fisher's z, at the 5% level over all the pairs of columns.
    least = np.tanh(-ndtri(0.025 / max(n_pairs, 1)) / np.sqrt(max(n_rows - 3, 1)))
    if n_pairs and least > 0.5:
        warn(
            f"The table is small: with {n_rows:.0f} rows and {n_columns:,} columns, a correlation "
            f"below {min(least, 0.99):.2f} cannot be told from chance, so facets may be missed. "
            "Add rows, or choose fewer columns."
        )


def _duplicates(table: Table, rows: Ints) -> Iterator[str]:
    """Rows that agree by chance have near misses too, which copies lack."""
    cells = table.cells[:, : rows[-1] + 1]
    hashes = row_hashes(cells)[rows]
    is_copy = pd.Index(hashes).duplicated()
    n_repeated = len(pd.unique(hashes[is_copy]))
    if is_copy.mean() < 0.05 or n_repeated < _LEAST_ROWS or len(cells) < 3:
        return
    firsts, n_near_misses = rows[~is_copy], 0
    for own in column_hashes(cells):
        n_near_misses += len(firsts) - len(pd.unique(hashes[~is_copy] - own[firsts]))
        if n_near_misses > n_repeated / 3:
            return
    yield (
        f"{is_copy.sum():,} of {len(rows):,} rows are duplicates of earlier ones in all modelled "
        f"columns ({_name_rows(table, rows[is_copy])}). Each counts again, which makes chance "
        "patterns look real. If they are copies, remove them, as with drop_duplicates()."
    )


def _straight_liners(table: Table, rows: Ints) -> Iterator[str]:
    """Rows of one answer throughout, if they far outnumber those that are one answer short."""
    states = table.schema.states
    scales = Counter(frozenset(own) for own in states.values() if 3 <= len(own) <= MAX_STEPS)
    for scale, _ in scales.most_common(1):
        names = [name for name, own in states.items() if len(own) > 2 and scale.issuperset(own)]
        if len(names) < _LEAST_GRID:
            return
        counts = _count_answers(table, rows, names, list(scale))
        n_answers = counts.sum(axis=0)
        n_others = np.where(n_answers >= _LEAST_GRID, n_answers - counts.max(axis=0), -1)
        straight = rows[n_others == 0]
        if len(straight) >= max(_LEAST_ROWS, len(rows) / 50, 2 * (n_others == 1).sum()):
            yield (
                f"{len(straight):,} rows give one answer throughout {name_columns(names)} "
                f"({_name_rows(table, straight)}). Such straight-liners may form clusters of their "
                "own. If they did not read the questions, remove them or give them a weight of 0."
            )


def _vocabularies(table: Table, rows: Ints) -> Iterator[str]:
    """Sets of answers that the same columns use, but never in the same row."""
    states = table.schema.states
    names = [name for name, own in states.items() if any(isinstance(s, str) for s in own)]
    uses = Counter(state for name in names for state in states[name])
    words = [word for word, n_columns in uses.most_common(_MOST_WORDS) if n_columns >= 3]
    if len(words) < 4:
        return
    rows = sample_rows(rows)
    is_used = (_count_answers(table, rows, names, words) > 0).astype(float)
    together = is_used @ is_used.T  # [word, word]
    expected = np.outer(together.diagonal(), together.diagonal()) / is_used.shape[1]
    # A word that both languages have, such as "Neutral", shuns no other.
    shy = np.flatnonzero(((together == 0) & (expected >= 5)).any(axis=1))
    if len(shy) < 4:
        return
    n_sets, labels = connected_components(together[np.ix_(shy, shy)] > 0)
    sets = [[words[j] for j in shy[labels == label]] for label in range(n_sets)]
    mixed = [name for name in names if sum(len({*own} & {*states[name]}) > 1 for own in sets) > 1]
    counts = _count_answers(table, rows, mixed, words)
    if len(mixed) >= 3 and counts[shy].sum() > 0.6 * counts.sum():
        first, second = sorted(sets, key=len, reverse=True)[:2]
        yield (
            f"The rows use two vocabularies in {name_columns(mixed)}, as if in two languages: some "
            f"have {quote_all(first)}, and others {quote_all(second)}. Clusters will follow the "
            "language. Translate the answers, or join their spellings in a `codebook`."
        )


def _count_answers(table: Table, rows: Ints, names: list[Hashable], answers: list) -> Floats:
    """[answer, row] in how many of the columns `names` a row gives an answer."""
    places = {answer: place for place, answer in enumerate(answers)}
    columns = dict(zip(table.schema.columns, table.cells, strict=True))
    counts, each_row = np.zeros((len(answers) + 1, len(rows))), np.arange(len(rows))
    for name in names:
        own = np.array([*(places.get(state, -1) for state in table.schema.states[name]), -1])
        counts[own[np.nan_to_num(columns[name][rows], nan=-1).astype(int)], each_row] += 1
    return counts[:-1]


def _name_rows(table: Table, rows: Ints) -> str:
    return f"rows {', '.join(map(quote, table.index[rows[:5]]))}, ..."
