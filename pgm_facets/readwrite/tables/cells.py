"""A column as its distinct texts, so that each is examined once however often it occurs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pgm_facets._arrays import Ints
from pgm_facets.data.messages import quote
from pgm_facets.data.values import as_state


@dataclass(frozen=True)
class Cells:
    """The cells of one column.

    Attributes
    ----------
    name
        The column's name.
    rows : [n_rows]
        The number of each row in the file.
    codes : [n_rows]
        The position of each cell's text in `texts`; -1 for a missing cell.
    texts
        The distinct texts, trimmed, in order of first appearance. Two that differed only in
        their padding stay apart.
    """

    name: str
    rows: pd.Index
    codes: Ints
    texts: list[str]

    @classmethod
    def of(cls, column: pd.Series) -> Self:
        codes, values = pd.factorize(column)
        if isinstance(column.dtype, pd.StringDtype):
            texts = [text.strip() for text in values.tolist()]
        else:
            texts = [as_text(value) for value in values.tolist()]
        return cls(str(column.name), column.index, codes, texts).without({""})

    @property
    def counts(self) -> Ints:
        """How many cells hold each text."""
        return np.bincount(self.codes[self.codes >= 0], minlength=len(self.texts))

    def without(self, missing: set[str] | frozenset[str]) -> Self:
        """Make the cells that hold one of the texts in `missing` missing."""
        if missing.isdisjoint(self.texts):
            return self
        kept = np.array([text not in missing for text in self.texts])
        codes = self.spread(np.where(kept, np.cumsum(kept) - 1, -1), -1)
        texts = [text for text in self.texts if text not in missing]
        return type(self)(self.name, self.rows, codes, texts)

    def spread(self, per_text: Sequence[Any] | np.ndarray, fill: Any, dtype: Any = None) -> Any:
        """Turn a value for each text into a value for each row, with `fill` for missing cells."""
        return np.append(np.asarray(per_text, dtype=dtype), np.array([fill], dtype))[self.codes]

    def first(self, chosen: Iterable[Any]) -> int:
        """The position of the first text for which `chosen` is true."""
        return next(i for i, flag in enumerate(chosen) if flag)

    def place(self, position: int) -> str:
        """Say where the text at `position` first stands, and quote it."""
        row = self.rows[int(np.argmax(self.codes == position))]
        return f"Column {self.name!r}, row {row}: {quote(self.texts[position])}"


def as_text(value: Any) -> str:
    return str(as_state(value)).strip()
