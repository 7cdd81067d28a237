"""From cells to categories: merged spellings, declared categories and value labels."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets._arrays import Ints
from pgm_facets.data.messages import quote, quote_all
from pgm_facets.data.values import State, as_number, as_state, fold, match_states
from pgm_facets.readwrite.tables.cells import Cells, as_text
from pgm_facets.readwrite.tables.numbers import parse_both_ways
from pgm_facets.readwrite.tables.source import Notices

# With more unlabelled values than this, a column is a measurement with a few special codes.
_MAX_UNLABELLED = 10


def merge_spellings(cells: Cells, notices: Notices) -> list[str]:
    """Return for each text the commonest one that is the same when folded."""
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
            f"In column {cells.name!r}, spellings that differ only in case, spacing or a full stop "
            f"are merged: {quote_all(merged)} into {quote_all(dict.fromkeys(merged.values()))}. "
            "To keep them apart, declare the column as text in `types`."
        )
    return commonest


def match_categories(cells: Cells, categories: Sequence[Any], notices: Notices) -> Ints:
    """Return each text's position among `categories`, or -1.

    A text matches by its spelling, failing that whatever its case and spacing, and failing that
    by its value, so that 1, 01 and 1,0 are one category unless `categories` tells them apart.
    """
    spelt = [as_text(category) for category in categories]
    exact = {text: i for i, text in enumerate(spelt)}
    positions = np.array([exact.get(text, np.nan) for text in cells.texts])
    if not np.isnan(positions).any():
        return positions.astype(int)
    folded, readings = [fold(text) for text in cells.texts], parse_both_ways(cells.texts)
    is_respelt = np.isnan(positions) & ~readings.is_number
    for guesses in (folded, readings.point.tolist(), readings.comma.tolist()):
        matches = np.array(match_states(guesses, tuple(map(fold, spelt))))
        positions = np.where(np.isnan(positions) & pd.notna(guesses), matches, positions)
    is_respelt &= ~np.isnan(positions) & ~np.isin(folded, ["true", "false"])
    if is_respelt.any():
        first = cells.first(is_respelt)
        notices.add(
            f"{cells.place(first)} is read as {quote(spelt[int(positions[first])])}.",
            topic=("respelt", cells.name),
        )
    return np.nan_to_num(positions, nan=-1).astype(int)


def apply_labels(
    codes: pd.Series, labels: Mapping[Any, str], notices: Notices, *, as_categories: bool
) -> pd.Series:
    """Turn coded answers into categories, in the order of their codes.

    A measurement keeps its numbers; with `as_categories`, only if few of them have a label.
    """
    present = sorted(codes.dropna().unique().tolist())
    labelled = {code: labels[code].strip() for code in present if labels.get(code, "").strip()}
    if not labelled:
        return codes
    if len(present) - len(labelled) > _MAX_UNLABELLED:
        pairs = [f"{as_text(code)} = {label}" for code, label in labelled.items()]
        notices.add(
            f"Column {codes.name!r} keeps its values, as few of them have a label "
            f"({quote_all(pairs)}). If those mean no answer, list them in `missing`."
        )
        return codes
    if not as_categories and len(present) > _MAX_UNLABELLED and _spell_their_codes(labelled):
        others = {code: label for code, label in labelled.items() if as_text(code) not in label}
        pairs = [f"{as_text(code)} = {label}" for code, label in others.items()]
        cure = f" If {quote_all(pairs)} mean no answer, list them in `missing`." if pairs else ""
        notices.add(f"Column {codes.name!r} keeps its values, which its labels only spell.{cure}")
        return codes
    names = [labelled.get(code, as_text(code)) for code in present]
    # Codes that are absent count too, so that another file gets the same names.
    copies = Counter(label.strip() for label in labels.values())
    copies.update(as_text(code) for code in present if code not in labelled)
    names = [
        name if copies[name] == 1 else f"{name} ({as_text(code)})"
        for code, name in zip(present, names, strict=True)
    ]
    positions = pd.Index(present).get_indexer(pd.Index(codes))
    return pd.Series(pd.Categorical.from_codes(positions, pd.Index(names)), index=codes.index)


def _spell_their_codes(labels: Mapping[Any, str]) -> bool:
    """Whether most labels are alike but for their code, as "18 years" and "19 years" are."""
    rests = Counter(label.replace(as_text(code), "", 1) for code, label in labels.items())
    return rests.most_common(1)[0][1] > 0.7 * len(labels)


def with_synonyms(codes: Sequence[Any], labels: Mapping[Any, str]) -> list[State]:
    """Missing codes, together with the labels of those codes and the codes of those labels."""
    states = [as_state(code) for code in codes]
    numbers = [as_number(state) for state in states]
    states = [s if np.isnan(n) else as_state(n) for s, n in zip(states, numbers, strict=True)]
    named = {fold(str(state)) for state in states}
    for code, label in labels.items():
        if fold(as_text(code)) in named or fold(label) in named:
            states += [as_state(code), label.strip()]
    return list(dict.fromkeys(states))
