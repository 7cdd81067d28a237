"""Answers to "how often?" that name a rate, such as "2-3 times a week", as times a year."""

import re
from statistics import fmean

_PERIODS = {"hour": 8760, "day": 365, "week": 52, "fortnight": 26, "month": 12, "year": 1}
_ADVERBS = {f"{period}ly": n for period, n in _PERIODS.items() if period != "day"}
_ADVERBS |= {"daily": 365, "everyday": 365, "quarterly": 4, "annually": 1}
_COUNTS = {
    **{"once": 1, "twice": 2, "other": 2, "a couple of": 2, "a couple": 2},
    **{"a few": 3, "few": 3, "several": 4, "multiple": 4, "many": 10},
    **{word: n for n, word in enumerate(["one", "two", "three", "four", "five", "six"], start=1)},
}
_HEDGES = {
    **dict.fromkeys(["less than", "less often than", "fewer than", "almost", "nearly"], 0.9),
    **dict.fromkeys(["about", "at least"], 1.0),
    **dict.fromkeys(["more than", "more often than"], 1.1),
}
# Answers without a period, where they stand beside those with one.
_UNTIMED = {
    **dict.fromkeys(["never", "not at all"], 0.0),
    **dict.fromkeys(["less often", "rarely", "hardly ever", "once or twice"], 0.1),
    **dict.fromkeys(["most days", "daily or almost daily", "every day or almost every day"], 300.0),
    **dict.fromkeys(["almost constantly", "constantly"], 1e5),
}

_COUNT = rf"[1-9]\d{{0,2}}|{'|'.join(_COUNTS)}"
_RANGE = rf"(?:{_COUNT})(?: (?:to |or )?(?:{_COUNT}))?"
_RATE = re.compile(
    rf"(?:(?P<hedge>{'|'.join(_HEDGES)}) )?"
    rf"(?:(?:(?P<times>{_RANGE})(?: or (?:more|less|fewer))?(?: times?| days?)? (?:an? |per )?)?"
    rf"(?:(?:every|each) (?:(?P<interval>{_RANGE}) )?)?(?P<period>{'|'.join(_PERIODS)})s?"
    rf"|(?P<adverb>{'|'.join(_ADVERBS)}))(?: or (?:more|less)(?: often)?)?"
)
_REPEATS = re.compile(r"\b(once|twice|times?|every|each|days? (a|per))\b")


def times_a_year(text: str) -> float | None:
    """The rate that lower-case words without punctuation name, if any. "2 days" is no rate."""
    if text in _UNTIMED:
        return _UNTIMED[text]
    match = _RATE.fullmatch(text)
    if match is None or not (match["adverb"] or _REPEATS.search(text)):
        return None
    periods = _ADVERBS[match["adverb"]] if match["adverb"] else _PERIODS[match["period"]]
    return (
        _HEDGES.get(match["hedge"], 1) * periods * _mean(match["times"]) / _mean(match["interval"])
    )


def _mean(counts: str | None) -> float:
    return fmean(_COUNTS.get(count) or int(count) for count in re.findall(_COUNT, counts or "1"))
