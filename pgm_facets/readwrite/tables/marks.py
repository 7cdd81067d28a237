"""What people write beside values or in place of them: marks for a missing cell, and units."""

import re
from dataclasses import replace

from pgm_facets.data.messages import quote_all
from pgm_facets.data.units import sole_unit, without_unit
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


def without_units(cells: Cells, notices: Notices) -> Cells:
    """Leave out the unit of cells like "39.1 mm". Several units are an error."""
    if not (unit := sole_unit(cells.name, cells.texts)):
        return cells
    notices.add(f"In column {cells.name!r}, the unit {unit} is left out.")
    return replace(cells, texts=[without_unit(text, unit) for text in cells.texts])
