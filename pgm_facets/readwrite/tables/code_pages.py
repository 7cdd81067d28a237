"""Guess the legacy code page of a few words."""

import re

_LATIN_PAGES = ["cp1252", "cp1250", "mac_roman", "cp850"]
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]

# Punctuation, accented letters, and the 3,755 everyday characters of GB 2312's first level.
_EVERYDAY_CHINESE = re.compile(rb"(?:[\x00-\x7f]|[\xa1\xa3\xa8\xb0-\xd7][\xa1-\xfe])+")
# An eighth of the 2,350 syllables of KS X 1001, which make up most Korean text.
_EVERYDAY_KOREAN = frozenset(
    "가각간감갑강같개객거건것게겠격결경계고곡공과관광교구국군권규그극근금급기길김까"
    "나남내너네녀년노농높누는능니님다단달담답당대더던데도독동되된두드득든들등디따때또"
    "라란람래량러런렇레려력령례로록론료류르른를름리린림립마만많말망매며면명모목몰못무문물미민"
    "바박반받발방배백번범법변별병보복본부북분불비빠사산살상새색생서석선설성세소속손송수순술스습시식신실심싫"
    "아악안않았애약양어언업없었에여역연영예오온와왕외요용우운울원월위유육윤으은을음응의이인일임입있"
    "자작잘장재저적전절점정제조족졸종좋좌주준중즈증지직진질집차참창책처천철청체초총최추축출충취측치친"
    "카커코크키타태택터테토통투트특파판편평포표품프피필하학한할함합항해했행향허험혁현협형호혼화확환활황회효후희히"
)


def decodes(text: bytes, encoding: str) -> bool:
    try:
        text.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def guess_code_page(words: list[bytes]) -> str:
    sample = b" ".join(words)
    if page := chinese_or_korean(sample):
        return page
    # Latin scripts scatter their accents among ASCII letters; other scripts come in runs.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}|(?:[\x81-\x9f][\x40-\xfc]){2,}", sample)))
    if in_runs > len(re.findall(rb"[\x80-\xff]", sample)) / 2:
        from charset_normalizer import from_bytes

        # Any bytes fit a one-byte page, so a fit to a two-byte page says more.
        if guesses := from_bytes(sample, cp_isolation=_OTHER_PAGES):
            return min(guesses, key=lambda guess: (guess.chaos, -guess.multi_byte_usage)).encoding
    pages = [page for page in _LATIN_PAGES if decodes(sample, page)]
    return min(pages, key=lambda page: _count_oddities(sample.decode(page)))


def chinese_or_korean(sample: bytes) -> str | None:
    """The two share their bytes, but Chinese read as Korean gives syllables that nobody uses."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    inside_words = re.findall(rb"[A-Za-z](?!\xa8)[\x80-\xff]{1,2}(?![\x80-\xff])", sample)
    if 2 * len(inside_words) > len(runs) or not _EVERYDAY_CHINESE.fullmatch(sample):
        return None
    letters = [c for c in b"".join(runs).decode("cp949", errors="replace") if c.isalpha()]
    n_korean = sum(letter in _EVERYDAY_KOREAN for letter in letters)
    page = "cp949" if n_korean > 0.6 * len(letters) else "gbk"
    return page if letters and decodes(sample, page) else None


def _count_oddities(text: str) -> int:
    """Count accented capitals and symbols inside words, the marks of a wrong code page."""
    return sum(
        before.isalpha()
        and not (letter.isascii() or letter in "\u2019\u2013\u2014\u00a0\u00b4\u00b7")
        and (letter.isupper() and before.islower() if letter.isalpha() else after.isalpha())
        for before, letter, after in zip(text, text[1:], text[2:] + " ", strict=False)
    )
