"""The display formats by which SPSS, Stata and SAS say that a number is a date or a duration."""

import re
from typing import NamedTuple


class Count(NamedTuple):
    """What the number counts."""

    unit: str
    origin: str | None = None  # a duration, or a time of day, has none


#: By a pattern for the format. The first that fits holds.
Formats = dict[str, Count]

_1960 = "1960-01-01"
_WIDTH = r"[\d.]*"

SPSS_FORMATS: Formats = {
    rf"(?i)([AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR){_WIDTH}": Count("s", "1582-10-14"),
    rf"(?i)[DM]?TIME{_WIDTH}": Count("s"),
}
STATA_FORMATS: Formats = {
    r"%-?t[cC](HH|Hh|hH|hh|MM|mm|SS|ss|\.s+|[ap]\.?m\.?|[AP]\.?M\.?|[:_.+])+": Count("ms"),
    r"%-?t[cC].*": Count("ms", _1960),
    r"%-?t?d.*": Count("D", _1960),
    r"%-?tw.*": Count("week", _1960),
    r"%-?tm.*": Count("month", _1960),
    r"%-?tq.*": Count("quarter", _1960),
    r"%-?th.*": Count("half", _1960),
    r"%-?ty.*": Count("year", "0000-01-01"),
}

_ISO = r"(B|E|IS|ND)8601"
# The older national formats start with a language, as in EURDFDD and DEUDFDD.
_SAS_DATETIMES = (
    rf"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|NLDATM[A-Z]*|[A-Z]{{3}}DFDT"
    rf"|{_ISO}(D[NTXZ]|LX)"
)
_SAS_DATES = (
    r"DATE|DAY|DOWNAME|JULDAY|JULIAN|MINGUO|MONNAME|MONTH|MONYY|NENGO|QTRR?|WEEK(DAY|[UVW])|YEAR"
    r"|(WEEK|WORD)DAT[EX]|YYMON|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPSZ]?|YYWEEK[UVW]"
    rf"|PDJUL[GI]|HDATE|HEBDATE|NLDATE[A-Z]*|[A-Z]{{3}}DF(D[DEN]|DWN|M[NY]|WDX|WKX)|{_ISO}DA"
)
_SAS_TIMES = rf"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|NLTIM(E|AP)|{_ISO}(T[MXZ]|LZ)"
SAS_FORMATS: Formats = {
    rf"(?i)({_SAS_DATETIMES}){_WIDTH}": Count("s", _1960),
    rf"(?i)({_SAS_DATES}){_WIDTH}": Count("D", _1960),
    rf"(?i)({_SAS_TIMES}){_WIDTH}": Count("s"),
}


def count_of(shown_as: str, formats: Formats) -> Count | None:
    """What a number in this display format counts, if that is time."""
    return next((formats[pattern] for pattern in formats if re.fullmatch(pattern, shown_as)), None)
