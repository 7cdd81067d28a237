"""Names and numbers as they stand in a line of text."""

import math
import re
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence

from pgm_facets.data.messages import abridge
from pgm_facets.data.schema import Schema

# Survey tools write "Stem - Item", "Stem: Item", "Stem? Item" or "Stem [Item]".
_AFTER_STEM = re.compile(r" - |: | \[|(?<=\?) (?![-\[])")
_LONG_QUESTION = 50


def name_text(name: object, most: int | None = 60) -> str:
    """A user's name on one line, free of control characters. A long one loses its middle."""
    text = "".join(
        letter if letter.isprintable() else repr(letter)[1:-1]
        for letter in " ".join(str(name).split())
    )
    if most and len(text) > most:  # the items of a survey often differ only at their ends
        half = (most - 3) // 2
        return f"{text[:half]}...{text[-half:]}"
    return text or "''"


def names_text(names: Collection[Hashable], most: int = 12) -> str:
    """The first few; "and 1 more" would take the room that the name needs."""
    return abridge(map(name_text, names), most=most + (len(names) == most + 1))


def column_text(schema: Schema, column: Hashable, most: int) -> str:
    """A column's question in quotes, or else its name."""
    if column in schema.labels:
        question = brief_question(schema.labels, column).strip().removesuffix(".")
        return f'"{name_text(question, most)}"'
    return name_text(column, most)


def brief_question(labels: Mapping[Hashable, str], column: Hashable) -> str:
    """A column's question. A long one of a grid is only its item, if no other grid has that."""
    question = str(labels[column])
    for start, _, item in _cuts(question) if len(question) > _LONG_QUESTION else ():
        others = [str(text) for name, text in labels.items() if name != column]
        is_in_grid = any(other.startswith(start) for other in others)
        if is_in_grid and not any(other.endswith(question[len(start) :]) for other in others):
            return item
    return question


def split_stem(questions: Sequence[str]) -> tuple[str, list[str]]:
    """The stem that several questions of a grid share, and their items; or else neither."""
    by_start = [{start: item for start, _, item in _cuts(text)} for text in questions]
    for start, stem, _ in _cuts(questions[0]) if len(questions) > 1 else ():
        if all(start in items for items in by_start):
            return stem if stem.endswith("?") else f"{stem}:", [items[start] for items in by_start]
    return "", []


def _cuts(question: str) -> Iterator[tuple[str, str, str]]:
    """Each way to part a question, the last first: all before the item, the stem, and the item."""
    for mark in reversed(list(_AFTER_STEM.finditer(question))):
        if item := question[mark.end() :].removesuffix("]" if mark[0] == " [" else "."):
            yield question[: mark.end()], question[: mark.start()].rstrip(" .:"), item


def category_name(schema: Schema, column: Hashable, category: Hashable) -> Hashable:
    """A tick box may hold its own name, and "Bus = Bus" says little."""
    is_box = schema.traits_of(column).blank is not None
    return "ticked" if is_box and category == column else category


def types_text(schema: Schema) -> str:
    """As in "3 continuous, 2 ordered, 1 set aside"."""
    n_scales = sum(schema.traits_of(column).n_levels > 0 for column in schema.states)
    counts = {
        "continuous": len(schema.continuous),
        "ordered": n_scales,
        "categorical": len(schema.states) - n_scales,
        "set aside": len(schema.set_aside),
    }
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)


def caption(labels: Mapping[Hashable, str], column: Hashable) -> str:
    """A column's name, and its question if it has one."""
    return f"{column}: {brief_question(labels, column)}" if column in labels else str(column)


def number_text(value: float, spread: float) -> str:
    """A value with the digits that matter in a column of that standard deviation."""
    scale = math.floor(math.log10(spread))
    if abs(scale) > 6:
        return f"{value:.{max(3, 2 + math.floor(math.log10(abs(value) or spread)) - scale)}g}"
    decimals = max(0, 1 - scale)
    return f"{round(value, decimals) + 0.0:.{decimals}f}"  # adding 0.0 turns -0.0 into 0.0


def percent_text(share: float) -> str:
    """A whole percentage. A small share is not rounded to nothing."""
    return "<1%" if 0 < share <= 0.005 else f"{share:.0%}"


def listed(texts: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def counted(count: int, noun: str) -> str:
    """As in "1 facet" and "3 facets"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
