"""From cells to categories: merged spellings, declared categories and value labels."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets.readwrite.tables.cells import Cells, as_text, fold
from pgm_facets.readwrite.tables.numbers import parse_number
from pgm_facets.readwrite.tables.options import listing
from pgm_facets.readwrite.tables.source import Notices

# With more unlabelled values than this, a column is a measurement with a few special codes.
_MAX_UNLABELLED = 10


def merge_spellings(cells: Cells, notices: Notices) -> list[str]:
    """Return for each text the commonest one that differs from it only in case or spacing."""
    if len(cells.texts) > max(100, len(cells.codes) / 2):
        return cells.texts  # identifiers, in which case matters
    keys = [fold(text) for text in cells.texts]
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for key, text, count in zip(keys, cells.texts, cells.counts.tolist(), strict=True):
        spellings[key][text] += count
    commonest = [spellings[key].most_common(1)[0][0] for key in keys]
    merged = {old: new for old, new in zip(cells.texts, commonest, strict=True) if old != new}
    if merged:
        notices.add(
            f"In column {cells.name!r}, spellings that differ only in case or spacing are merged: "
            f"{listing(merged, 3)} into {listing(dict.fromkeys(merged.values()), 3)}. "
            "To keep them apart, declare the column as text in `types`."
        )
    return commonest


def match_categories(cells: Cells, categories: Sequence[Any], notices: Notices) -> np.ndarray:
    """Return each text's position among `categories`, or -1.

    A text matches by its spelling, failing that whatever its case and spacing, and failing that
    by its value, so that 1, 01 and 1.0 are one category unless `categories` tells them apart.
    """
    spelt = [as_text(category) for category in categories]
    exact = {text: i for i, text in enumerate(spelt)}
    if exact.keys() >= set(cells.texts):
        return np.array([exact[text] for text in cells.texts], dtype=int)
    folded = _unambiguous([fold(text) for text in spelt])
    valued = _unambiguous([_value(text) for text in spelt])
    positions = []
    for i, text in enumerate(cells.texts):
        position = exact.get(text)
        if position is None and (position := folded.get(fold(text))) is not None:
            if not isinstance(categories[position], bool):
                message = f"{cells.place(i)} is read as {spelt[position]!r}."
                notices.add(message, topic=("respelt", cells.name))
        positions.append(valued.get(_value(text), -1) if position is None else position)
    return np.array(positions, dtype=int)


def _unambiguous(keys: list[Hashable]) -> dict[Hashable, int]:
    counts = Counter(keys)
    return {key: i for i, key in enumerate(keys) if key is not None and counts[key] == 1}


def _value(text: str) -> float | None:
    if text.lower() in ("false", "true"):
        return float(text.lower() == "true")
    if text.isdecimal() and len(text) < 100:
        return int(text)  # a float would confuse long codes
    readings = (parse_number(text, "."), parse_number(text, ","))
    return next((value for value in readings if not np.isnan(value)), None)


def apply_labels(codes: pd.Series, labels: Mapping[Any, str], notices: Notices) -> pd.Series:
    """Turn coded answers into categories, in the order of their codes."""
    present = sorted(codes.dropna().unique().tolist())
    labelled = {code: labels[code].strip() for code in present if labels.get(code, "").strip()}
    if not labelled:
        return codes
    if len(present) - len(labelled) > _MAX_UNLABELLED:
        pairs = [f"{as_text(code)} = {label}" for code, label in labelled.items()]
        notices.add(
            f"Column {codes.name!r} keeps its values, as few of them have a label "
            f"({listing(pairs, 3)}). If those mean no answer, list them in `missing`."
        )
        return codes
    names = [labelled.get(code, as_text(code)) for code in present]
    copies = Counter(names)
    names = [
        name if copies[name] == 1 else f"{name} ({as_text(code)})"
        for code, name in zip(present, names, strict=True)
    ]
    positions = pd.Index(present).get_indexer(pd.Index(codes))
    return pd.Series(pd.Categorical.from_codes(positions, pd.Index(names)), index=codes.index)
