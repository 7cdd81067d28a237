"""What a file, or its owner, says of the columns. It travels in `DataFrame.attrs`.

Only dicts, lists, text and numbers go there, because `to_parquet` saves attrs as JSON.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import pandas as pd

LABELS = "column_labels"
MISSING_CODES = "missing_codes"
WEIGHT = "weight_column"
CONTINUOUS_COLUMNS = "continuous_columns"


class Declarations(NamedTuple):
    labels: dict[Hashable, str]
    missing_codes: Mapping[Hashable, Sequence]  # those that were made missing in reading
    weight: Hashable | None
    continuous: Sequence[Hashable]

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Self:
        texts = {
            name: " ".join(text.split()).replace(" - Selected Choice", "")  # Qualtrics' words
            for name, text in _by_column(frame, LABELS, "questions").items()
            if isinstance(text, str)
        }
        return cls(
            {name: text for name, text in texts.items() if text and text != name},
            _by_column(frame, MISSING_CODES, "lists of codes"),
            frame.attrs.get(WEIGHT),
            frame.attrs.get(CONTINUOUS_COLUMNS, ()),
        )


def without_attrs(frame: pd.DataFrame) -> pd.DataFrame:
    """A view to work on: pandas copies all of `attrs` whenever a column is touched."""
    if not frame.attrs:
        return frame
    bare = frame.copy(deep=False)
    bare.attrs = {}
    return bare


def _by_column(frame: pd.DataFrame, key: str, contents: str) -> Mapping[Hashable, Any]:
    declared = frame.attrs.get(key, {})
    if not isinstance(declared, Mapping):
        raise ValueError(
            f"attrs[{key!r}] must be a dict from column names to {contents}, "
            f"not a {type(declared).__name__}."
        )
    return declared
