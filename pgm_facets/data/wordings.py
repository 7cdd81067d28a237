"""The order of answers that are given in English words."""

import re
from collections.abc import Sequence

from pgm_facets.data.rates import times_a_year

_NO_ANSWER = re.compile(
    r"(i )?(dont|do not|didnt|did not|cant|cannot|can not) (know|say|choose|remember|recall|answer)"
    r"( .*)?|(i )?(would )?(prefer|rather) not( .*)?|(refus|declin)(ed?|al)( .*)?|dk( .*)?|n ?a|"
    r"no (answer|opinion|response|reply)|not (sure|applicable|asked|answered|stated|ascertained)|"
    r"(does not|doesnt) apply|unsure|unknown|missing|skipped|inapplicable|nap|iap"
)

# Whole answers, from low to high. Those that share a rung have a bar between them.
_LADDERS = (
    "never|none of the time|not at all, almost never|hardly ever, very rarely|very seldom, rarely, "
    "seldom|infrequently|a little of the time, once in a while, occasionally, "
    "sometimes|some of the time|some days|several days, about half the time|half the time, "
    "fairly often|quite often|more than half the days, often|regularly, frequently, "
    "usually|most of the time|most of time|most times|most days|mostly, "
    "very often|very frequently, "
    "almost always|nearly always|nearly every day, always|all the time|all of the time|every day",
    "none|not at all|none at all|nothing, very little|hardly any, not much|not very much|little, "
    "a little|a little bit|slightly|only a little, some|somewhat, "
    "a moderate amount|moderately|a fair amount, quite a bit|quite a lot|quite, "
    "a lot|much|very, very much|a great deal, extremely|completely",
    "not at all, to a very small extent|to a very little extent, "
    "to a small extent|to a little extent|to a limited extent, to some extent|somewhat, "
    "to a moderate extent, to a large extent|to a great extent, "
    "to a very large extent|to a very great extent",
    "far too little|much too little, too little, about right|about the right amount, too much, "
    "far too much|much too much",
    "terrible|awful, very poor|very bad, poor|bad, below average, fair, average|ok|okay, "
    "above average, good, very good, better|great, excellent, outstanding|best",
    "none, minimal, mild|slight|light, moderate, moderately severe, severe|heavy, very severe, "
    "extreme",
    "very small, small, medium, large|big, very large|extra large",
    "definitely not|definitely no, probably not|probably no, maybe|possibly|might or might not, "
    "probably|probably yes, definitely|definitely yes",
)
_RUNGS = [
    {answer: rank for rank, rung in enumerate(ladder.split(", ")) for answer in rung.split("|")}
    for ladder in _LADDERS
]

# How strongly a word such as "satisfied" is meant; on its own it has _PLAIN.
_PLAIN = 5
_DEGREES = {
    degree: strength
    for strength, degrees in {
        -9: "not at all",
        -_PLAIN: "not|no",
        -2: "not very|not too|not so|not that|not really|not much|hardly|hardly any",
        1: "slightly|a little|a bit|mildly",
        2: "somewhat|some|tend to|partly|partially|rather|more or less",
        3: "moderately|fairly|pretty",
        4: "mostly",
        6: "quite",
        7: "very|strongly|much|highly|a lot|a lot of|very much|definitely|certainly|far",
        8: "very strongly|extremely|a great deal|a great deal of",
        9: "completely|totally|entirely|fully|absolutely|exactly",
    }.items()
    for degree in degrees.split("|")
}
_DEGREE = "|".join(sorted(_DEGREES, key=len, reverse=True))
_GRADED = re.compile(rf"(?:({_DEGREE}) )?(.+?)(?: ({_DEGREE}))?")
_MIDDLE = re.compile(
    r"(neither|neutral)( .*)?|undecided|uncertain|indifferent|mixed|medium|med|mid|middle|moderate|"
    r"average|normal|(about )?the same|same|no change"
)
_NEGATIONS = ("dis", "un", "in", "im", "ir")
_OPPOSITES = {
    "low": ("high",),
    "lower": ("higher",),
    "below average": ("above average",),
    "less": ("more",),
    "bad": ("good",),
    "poor": ("good",),
    "badly": ("well",),
    "poorly": ("well",),
    "worse": ("better",),
    "weak": ("strong",),
    "false": ("true",),
    "negative": ("positive",),
    "difficult": ("easy",),
    "hard": ("easy",),
    "oppose": ("support", "favor", "favour"),
    "liberal": ("conservative",),
}

_NUMBERINGS = re.compile(r"^(\d+|[a-z]) "), re.compile(r" \d+$")  # "b rarely", "agree 4"
_WORLD_REGION = re.compile(
    "NA|SA|LA|EU|AS|AF|OC|AN|AU|ME|AP|UK|JP|EUR|EMEA|APAC|APJ|ANZ|ASIA|LATAM|MEA|MENA|ROW"
)


def is_no_answer(text: str) -> bool:
    """Whether an answer is "Don't know" or the like, with or without a code before it."""
    return _NO_ANSWER.fullmatch(re.sub(r"^(\d+ )+", "", _plain(text))) is not None


def are_world_regions(answers: Sequence[str]) -> bool:
    """Whether the answers are codes among which "NA" is North America."""
    return len(answers) > 1 and all(map(_WORLD_REGION.fullmatch, answers))


def rank_by_wording(answers: Sequence[str]) -> Sequence[float] | None:
    """A rank for each answer, if together they are a known scale, be they numbered or not."""
    texts = [_plain(answer) for answer in answers]
    ranks = _rank_words(texts)
    for numbering in _NUMBERINGS:
        if ranks is None and all(map(numbering.search, texts)):
            ranks = _rank_words([numbering.sub("", text) for text in texts])
    return ranks


def _rank_words(texts: list[str]) -> Sequence[float] | None:
    readings: list[Sequence[float]] = [[rungs[t] for t in texts if t in rungs] for rungs in _RUNGS]
    readings.append([rate for rate in map(times_a_year, texts) if rate is not None])
    readings.append(_rank_by_degree(texts) or [])
    whole = (ranks for ranks in readings if len(ranks) == len(texts))
    return next((ranks for ranks in whole if len(set(ranks)) == len(set(texts))), None)


def _plain(text: str) -> str:
    """Lower-case words, one space apart."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).casefold()
    return " ".join(re.findall(r"[^\W_]+", re.sub("['\u2019]", "", text)))


def _rank_by_degree(texts: list[str]) -> list[int] | None:
    """Rank degrees of one quality, or of two opposite ones, with perhaps a middle between them."""
    graded = {text: _grade(text) for text in texts if not _MIDDLE.fullmatch(text)}
    qualities = {quality for quality, _ in graded.values()}
    negative = {one for one in qualities for other in qualities if _is_opposite(one, other)}
    if len(qualities - negative) != 1 or len(negative) > 1:
        return None
    ranks = {
        text: -strength if quality in negative else strength
        for text, (quality, strength) in graded.items()
    }
    if not negative and qualities <= {"disagree", "dissatisfied", "low"}:
        ranks = {text: -rank for text, rank in ranks.items()}
    return [ranks.get(text, 0) for text in texts]


def _grade(text: str) -> tuple[str, int]:
    """The quality that an answer names, and how strongly."""
    match = _GRADED.fullmatch(re.sub(r"^not (.+) at all$", r"not at all \1", text))
    if match is None:
        return text, _PLAIN
    return match[2], _DEGREES.get(match[1] or match[3], _PLAIN)


def _is_opposite(negative: str, positive: str) -> bool:
    negated = (prefix + positive for prefix in _NEGATIONS)
    return negative in negated or positive in _OPPOSITES.get(negative, ())
