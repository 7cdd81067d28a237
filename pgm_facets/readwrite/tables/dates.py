"""Columns that a file declares to be dates or durations, and saves as counts or as text."""

import re

import numpy as np
import pandas as pd

from pgm_facets.readwrite.tables.display_formats import Count
from pgm_facets.readwrite.tables.source import Notices

_MONTHS = {"month": 1, "quarter": 3, "half": 6, "year": 12}
_MILLISECONDS = {"ms": 1, "s": 1_000, "D": 86_400_000}
_IN_A_YEAR = {
    "week": 52,
    **{unit: 12 / length for unit, length in _MONTHS.items()},
    **{unit: 365.2425 * _MILLISECONDS["D"] / length for unit, length in _MILLISECONDS.items()},
}
_JAVA_FIELDS = {
    **{"yy": "%y", "y": "%Y", "MMMM": "%B", "MMM": "%b", "M": "%m", "d": "%d", "D": "%j"},
    **{"EEEE": "%A", "E": "%a", "H": "%H", "h": "%I", "m": "%M", "s": "%S", "S": "%f"},
    **{"a": "%p", "z": "%Z", "Z": "%z", "X": "%z"},
}


def from_count(column: pd.Series, count: Count, notices: Notices) -> pd.Series:
    """Dates or durations from numbers. One that no calendar holds becomes missing."""
    unit, origin = count
    counts = column.to_numpy(dtype=float, na_value=np.nan)
    years = counts / _IN_A_YEAR[unit]
    year = years + int(origin[:4]) if origin else 1 + np.abs(years)
    is_far = (year < 0.99) | (year > 10_000.01)  # 31 December 9999 often stands for "no end"
    if is_far.any():
        notices.add(
            f"Column {column.name!r}, row {column.index[is_far.argmax()]}: "
            f"{counts[is_far][0]:.15g} is declared a {'date' if origin else 'duration'}, but lies "
            "beyond the years 1 to 9999; such cells are read as missing.",
            topic=("far date", column.name),
            n_cells=int(is_far.sum()),
        )
        counts = np.where(is_far, np.nan, counts)
    if origin is None:
        times = np.rint(counts * _MILLISECONDS[unit]).astype("m8[ms]")
    elif unit == "week":  # Stata's year has 52 weeks, the last of them longer
        years, weeks = np.divmod(counts, 52)
        times = _after(origin, 12 * years, "M") + (7 * weeks).astype("m8[D]")
    elif unit in _MONTHS:
        times = _after(origin, counts * _MONTHS[unit], "M")
    else:
        times = _after(origin, np.rint(counts * _MILLISECONDS[unit]), "ms")
    return pd.Series(times, column.index, name=column.name)


def _after(origin: str, counts: np.ndarray, unit: str) -> np.ndarray:
    start = np.datetime64(origin).astype(f"M8[{unit}]")
    return (start + counts.astype(f"m8[{unit}]")).astype("M8[ms]")


def from_text(column: pd.Series, pattern: str | None) -> pd.Series:
    """Dates from text in a pattern of Java's SimpleDateFormat; ISO 8601 if there is none."""

    def translate(match: re.Match[str]) -> str:
        text = match[0]
        if text[0].isalpha():
            return _JAVA_FIELDS.get(text, _JAVA_FIELDS.get(text[0], text))
        return (text.strip("'") or "'").replace("%", "%%")

    layout = re.sub(r"'[^']*'|([A-Za-z])\1*|%", translate, pattern) if pattern else "ISO8601"
    dates = pd.to_datetime(column.mask(column == ""), format=layout, utc=True)
    return dates.dt.tz_localize(None)
