"""What people write beside values or in place of them: marks for a missing cell, and units."""

import re
from dataclasses import replace

from pgm_facets.data.messages import quote_all
from pgm_facets.data.units import split_unit, units_among
from pgm_facets.data.wordings import are_world_regions
from pgm_facets.readwrite.tables.cells import Cells
from pgm_facets.readwrite.tables.numbers import is_number
from pgm_facets.readwrite.tables.source import Notices

# "None" and "Na" are absent on purpose: they are real answers.
MISSING = frozenset({"?", ".", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "<NA>", "#N/A"})
# These could be answers too, but not among numbers.
MISSING_AMONG_NUMBERS = frozenset(
    {"-", "--", "\u2013", "\u2014", "..", "...", "na", "n.a.", "N.A.", "N/a", "NAN", "Null", r"\N"}
    | {"#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NULL!", "#NAME?"}
)
_ABBREVIATION = re.compile("[A-Z]{2,3}")


def without_marks(cells: Cells, notices: Notices) -> Cells:
    """Make the usual marks missing. NA may also be North America, Namibia or "not applicable"."""
    answers = cells.without(MISSING)
    doubtful = (
        [text for text in ("NA", "N/A") if text in cells.texts] if answers is not cells else []
    )
    if not doubtful or not answers.texts:
        return answers
    if "NA" in doubtful and are_world_regions(answers.texts):
        notices.add(
            f"In column {cells.name!r}, 'NA' is read as an answer beside "
            f"{quote_all(answers.texts)}. If it means no answer, list it in `missing`."
        )
        return cells.without(MISSING - {"NA"})
    looks_alike = "NA" in doubtful and all(map(_ABBREVIATION.fullmatch, answers.texts))
    has_blanks_too = (cells.codes < 0).any() and not any(map(is_number, answers.texts))
    if looks_alike or has_blanks_too:
        notices.add(
            f"In column {cells.name!r}, {doubtful[0]!r} is read as missing. If it is an answer, "
            "declare the column as text in `types`."
        )
    return answers


def without_unit(cells: Cells, notices: Notices, *, strict: bool) -> Cells:
    """Leave out the unit of cells like "39.1 mm". Several units are an error if `strict`."""
    units = units_among(cells.texts)
    if len(units) > 1 and strict:
        raise mixed_units(cells, units)
    if len(units) != 1:
        return cells
    notices.add(f"In column {cells.name!r}, the unit {units[0]} is left out.")
    return replace(cells, texts=[split_unit(text)[0] for text in cells.texts])


def mixed_units(cells: Cells, units: list[str]) -> ValueError:
    return ValueError(
        f"Column {cells.name!r} mixes the units {quote_all(units)}. "
        "Convert them to one, or leave the column out with `ignore`."
    )
