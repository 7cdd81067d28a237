"""Users' names as labels: literal, in a font that has their script, and measured."""

from collections.abc import Iterable
from functools import cache
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.ft2font import FT2Font

from pgm_facets.display.wording import name_text

ELLIPSIS = "…"
_UNKNOWN_GLYPH = 1.1  # in ems: ideographs take 1, emoji a little more
_HINTING = 1.04  # a screen may round each glyph up to whole pixels


def label(name: object) -> str:
    """A whole name on one line, free of the characters that XML cannot hold."""
    return name_text(name, most=None)


def literal(text: str | Iterable[str]) -> dict[str, Any]:
    """The matplotlib properties under which text is no formula, and has glyphs if any font does."""
    font = font_manager.get_font(_default_font())
    foreign = {
        character
        for character in "".join(text).replace("\n", "")
        if not font.get_char_index(ord(character))
    }
    fallbacks = {family for character in foreign if (family := _family_with(character))}
    families = [*rcParams["font.family"], *sorted(fallbacks)]
    return {"parse_math": False, "usetex": False, "fontfamily": families}


def _default_font() -> str:
    return font_manager.findfont(font_manager.FontProperties())


@cache
def _family_with(character: str) -> str | None:
    return next((name for name, known in _installed_fonts() if ord(character) in known), None)


@cache
def _installed_fonts() -> list[tuple[str, frozenset[int]]]:
    """Each upright family with its code points, sans-serif ones first."""
    files = {
        entry.name: entry.fname
        for entry in font_manager.fontManager.ttflist
        # Last Resort claims every character, and draws a box for it.
        if entry.style == "normal" and "lastresort" not in entry.name.lower().replace(" ", "")
    }
    fonts = []
    for name in sorted(files, key=lambda name: ("Sans" not in name, name)):
        try:
            fonts.append((name, frozenset(FT2Font(files[name]).get_charmap())))
        except (OSError, RuntimeError):  # removed since matplotlib listed it
            continue
    return fonts


def width(text: str, size: float) -> float:
    """The most points that one line takes in matplotlib's current font."""
    path = _default_font()
    return _HINTING * size * sum(_advance(character, path) for character in text)


@cache
def _advance(character: str, path: str) -> float:
    font = font_manager.get_font(path)
    if not font.get_char_index(ord(character)):
        return _UNKNOWN_GLYPH
    font.set_size(100, 72)
    return font.load_char(ord(character)).linearHoriAdvance / 65536 / 100


def shorten(name: object, room: float, size: float) -> str:
    """A label of at most `room` points. The middle goes, as questions often differ at their end."""
    text = label(name)
    if width(text, size) <= room:
        return text
    for kept in range(min(len(text), int(4 * room / size)), 2, -1):
        tail = max(kept * 2 // 5, 1)
        short = text[: kept - tail].rstrip() + ELLIPSIS + text[-tail:].lstrip()
        if width(short, size) <= room:
            return short
    return text[0] + ELLIPSIS
