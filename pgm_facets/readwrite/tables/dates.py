"""Columns that a file declares to be dates, and saves as counts or as text."""

import re

import numpy as np
import pandas as pd

_MONTHS = {"month": 1, "quarter": 3, "half": 6, "year": 12}
_MILLISECONDS = {"ms": 1, "s": 1_000, "D": 86_400_000}
_JAVA_FIELDS = {
    **{"yy": "%y", "y": "%Y", "MMMM": "%B", "MMM": "%b", "M": "%m", "d": "%d", "D": "%j"},
    **{"EEEE": "%A", "E": "%a", "H": "%H", "h": "%I", "m": "%M", "s": "%S", "S": "%f"},
    **{"a": "%p", "z": "%Z", "Z": "%z", "X": "%z"},
}


def from_count(column: pd.Series, origin: str, unit: str) -> pd.Series:
    """Dates from the number of units since `origin`."""
    counts = column.to_numpy(dtype=float, na_value=np.nan)
    if unit == "week":  # Stata's year has 52 weeks, the last of them longer
        years, weeks = np.divmod(counts, 52)
        dates = _after(origin, 12 * years, "M") + (7 * weeks).astype("m8[D]")
    elif unit in _MONTHS:
        dates = _after(origin, counts * _MONTHS[unit], "M")
    else:
        dates = _after(origin, counts * _MILLISECONDS[unit], "ms")
    return pd.Series(dates, column.index)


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
