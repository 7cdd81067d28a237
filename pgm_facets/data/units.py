"""Numbers that are written with their unit, such as "39.1 mm"."""

import re
from collections.abc import Hashable, Iterable, Sequence

from pgm_facets.data.column_types import MAX_CODES
from pgm_facets.data.messages import quote, quote_all

_UNITS = (
    "nm|[\u00b5\u03bcu]m|mm|cm|m|km|in|inch|inches|ft|feet|yd|mi|miles?|ha|acres?|sq ?ft|sqm|"
    "[\u00b5\u03bcu]g|mcg|mg|g|grams?|kgs?|t|oz|lbs?|ml|cl|dl|l|cc|gal|mmol|mol|iu|"
    "ms|s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?|months?|y|yrs?|years?|"
    "\u00b0 ?[cf]?|deg|degrees?|[km]?wh?|hp|bhp|v|mah|[kmg]?hz|db|[hk]?pa|bar|psi|mmhg|k?cal|k?j|"
    "bpm|rpm|mph|kmh|mpg|ppm|ppb|[kmgt]b|px|usd|eur|gbp|chf"
)
_MEASURED = re.compile(
    rf"\s*([-+\u2212]?[.,]?\d[\d.,]*)\s*((?:{_UNITS})[23\u00b2\u00b3]?(?:/(?:{_UNITS})[23\u00b2\u00b3]?)?)\s*",
    re.I,
)


def split_unit(text: str) -> tuple[str, str]:
    """The number and the unit that a text spells; the text and "" if it spells no such pair."""
    match = _MEASURED.fullmatch(text)
    if match is None:
        return text, ""
    unit = match[2].lower()
    return match[1], unit.removesuffix("s") if len(unit) > 2 else unit


def without_unit(text: str, unit: str) -> str:
    """The number of a text that is in this `unit`; any other text as it is."""
    number, found = split_unit(text)
    return number if found == unit else text


def sole_unit(name: Hashable, texts: Iterable[str]) -> str:
    """The unit of a column's texts, or "" if they have none. Several are an error."""
    units = sorted({split_unit(text)[1] for text in texts} - {""})
    if len(units) > 1:
        raise mixed_units(name, units)
    return units[0] if units else ""


def mixed_units(name: Hashable, units: Iterable[str]) -> ValueError:
    return ValueError(
        f"Column {quote(name)} mixes the units {quote_all(units)}. Convert them to one, or leave "
        "the column out."
    )


def are_measured(texts: Sequence[str]) -> bool:
    """Whether distinct texts are mostly measurements with units, not a few doses or bands."""
    if not any(split_unit(text)[1] for text in texts[:50]):
        return False
    numbers = [number for number, unit in map(split_unit, texts) if unit]
    is_varied = len(numbers) > MAX_CODES or any(re.search(r"[.,]\d\d?$", n) for n in numbers)
    return is_varied and len(numbers) > len(texts) / 2
