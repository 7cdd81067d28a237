"""Discrete networks as BIF that the strictest readers take, such as pyAgrum's."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from itertools import count, product

import numpy as np

from pgm_facets.data.messages import abridge, quote, quote_all, warn
from pgm_facets.factors.cpds import discrete_parents
from pgm_facets.factors.tabular import table_of
from pgm_facets.models.network import Network

_WORD = re.compile(r"[A-Za-z][A-Za-z0-9_.]*")
_WORD_OR_NUMBER = re.compile(rf"{_WORD.pattern}|[0-9]+")
_KEYWORDS = {
    "default",
    "discrete",
    "network",
    "probability",
    "property",
    "table",
    "type",
    "variable",
}
_PADDING = "impossible"


def dumps(network: Network) -> str:
    """Readers take only plain words as names, and two states or more. Each change is told."""
    states = network.states
    if continuous := [node for node in network if node not in states]:
        raise ValueError(
            f"standard BIF has no continuous nodes: {quote_all(continuous)}. Use .json."
        )
    changes: list[str] = []
    names = dict(zip(states, _words(states, _WORD, changes), strict=True))
    if single := [node for node, own in states.items() if len(own) == 1]:
        warn(f"BIF needs two states, so {quote_all(single)} got a second one, of probability 0.")
    labels = {
        node: _words([*own, _PADDING] if node in single else own, _WORD_OR_NUMBER, changes)
        for node, own in states.items()
    }
    if changes:
        warn(f"BIF takes only plain words, so it has {abridge(dict.fromkeys(changes))}.")

    blocks = ["network unknown {\n}"]
    for node, own in labels.items():
        kind = f"discrete [ {len(own)} ] {{ {', '.join(own)} }}"
        blocks.append(f"variable {names[node]} {{\n  type {kind};\n}}")
    for cpd in network.cpds:
        parents = discrete_parents(cpd)
        table = table_of(cpd).reshape([len(states[name]) for name in (*parents, cpd.variable)])
        table = np.pad(table, [(0, int(name in single)) for name in parents] + [(0, 0)], "edge")
        rows = table.reshape(-1, table.shape[-1]).tolist()
        head = " | ".join(filter(None, [names[cpd.variable], ", ".join(names[n] for n in parents)]))
        lines = [f"probability ( {head} ) {{"]
        for given, row in zip(product(*(labels[name] for name in parents)), rows, strict=True):
            numbers = ", ".join(map(repr, [*row, 0.0] if cpd.variable in single else row))
            lines.append(f"  {'(' + ', '.join(given) + ')' if parents else 'table'} {numbers};")
        blocks.append("\n".join([*lines, "}"]))
    return "\n".join(blocks) + "\n"


def _words(names: Iterable[Hashable], allowed: re.Pattern[str], changes: list[str]) -> list[str]:
    """A different word for each name: its own text, where that will do."""
    texts = list(map(str, names))
    fine = {text for text in texts if allowed.fullmatch(text) and text not in _KEYWORDS}
    words: list[str] = []
    for text in texts:
        word = text
        if text not in fine or text in words:
            letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
            stem = re.sub("[^A-Za-z0-9]+", "_", letters).strip("_")
            stem = stem if _WORD.fullmatch(stem) else f"x_{stem}"
            taken = {*fine, *words, *_KEYWORDS}
            options = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
            word = next(option for option in options if option not in taken)
            changes.append(f"{quote(text)} as {word}")
        words.append(word)
    return words
