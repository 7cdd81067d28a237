"""What a column's name says of it: all the patterns of names are here.

Most match whole names in their `plain` form, so that "Q3_First Click", R's "Q3_First.Click"
and SPSS's "Q3_First_Click" are one.
"""

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple

# Cells that mark the second row of a file as part of its header.
QUALTRICS_LABELS = {"Response ID", "Start Date", "Recorded Date", "ResponseID", "ResponseSet"}
SURVEYMONKEY_LABELS = {"Response", "Open-Ended Response"}
SURVEYMONKEY_IDS = {"Respondent ID", "RespondentID", "respondent_id"}

RECORDS = "the survey tool's records"
TIMINGS = "the survey tool's timings"
DISPLAY_ORDER = "the order in which questions were shown"
DESIGN = "part of the sampling design"
WEIGHTS = "named like survey weights"


class _Family(NamedTuple):
    """Columns that hold no answers."""

    reason: str
    pattern: str
    #: Names such as "status" count only in a table that has a match for each of these.
    signs: tuple[str, ...] = ()


_QUALTRICS = ("response_?id", "response_?set|recorded_?date|start_?date|progress|ip_?address")
_LIMESURVEY = ("submitdate|date_submitted", "lastpage|last_page|startlanguage|start_language")
_KOBO = ("submission_time", "uuid|validation_status|submitted_by")
_REDCAP = (r"redcap_\w+|record_id|\w+___\d+", r"\w+_complete")

_FAMILIES = (
    _Family(TIMINGS, r"\w+_(first_click|last_click|page_submit|click_count)"),
    _Family(TIMINGS, r"interviewtime|total_time|group_?time\w+|question_time\w+", _LIMESURVEY),
    _Family(DISPLAY_ORDER, r"(q|fl_)\d\w*_do(_\w+)?|do_(q|bl|br)_\w+"),
    _Family(DISPLAY_ORDER, r"\w+_do_\d+|\w*display_order\w*", _QUALTRICS),
    _Family(
        RECORDS,
        r"(start|end|recorded)_?date|status|response_?(id|set|type)|ip_?address|progress|finished|"
        r"duration_+in_seconds|recipient_?(last_?name|first_?name|email)|name|email_?address|"
        r"external_?(data_?)?reference|location_?(latitude|longitude|accuracy)|user_?language|"
        r"distribution_?channel|q_(recaptcha|relevantid|totalduration|ballotbox)\w*",
        _QUALTRICS,
    ),
    _Family(
        RECORDS,
        r"(respondent|collector)_?id|(start|end)_?date|(ip|email)_address|(first|last)_name|"
        r"custom_data_1",
        ("collector_?id", "respondent_?id|start_?date"),  # SurveyMonkey
    ),
    _Family(
        RECORDS,
        r"(response_)?id|submitdate|last_?page|start_?language|seed|token|startdate|datestamp|"
        r"ipaddr|refurl|date_(submitted|started|last_action)|ip_address|referrer_url",
        _LIMESURVEY,
    ),
    _Family(
        RECORDS,
        r"redcap_(event_name|repeat_instrument|repeat_instance|data_access_group|survey_identifier)",
    ),
    _Family(RECORDS, r"\w+_(complete|timestamp)", _REDCAP),
    _Family(
        RECORDS,
        r"start|end|today|deviceid|username|phonenumber|simserial|subscriberid|audit(_url)?|id|"
        r"(meta_)?(root)?uuid|submission_time|validation_status|notes|status|submitted_by|version|"
        r"tags|index|(meta_)?instanceid|xform_id_string|\w+_(altitude|precision)",
        _KOBO,
    ),
    _Family(DESIGN, r"(\w+_)?(v|sdmv|var)?(psu|strat(um|a))(_?id)?|sdmvstra|vstrat|ststr|fpc"),
    _Family(
        WEIGHTS,
        r"(d|p|an)weight|pspwght|wtss\w*|wt(int|mec)\dyr|llcpwt|(per|hh)wt|rep_?(wt|wgt|weight)\w?_?\d+|"
        r"(survey|sampl(e|ing)|design|rak(ed?|ing)|post_?strat\w*)_?(weight|wt|wgt)s?",
    ),
)
# LimeSurvey times each question in a column of its own, named after it.
_QUESTION_TIME = re.compile(r"(.+)Time")

_ID = re.compile(r"(?i:(^|[\W_])(id|uid|uuid|identifier)$|^id[\W_])|[a-z]I[Dd]$")
_COUNTER = re.compile(r"index|key|row|unnamed_\d+")
_SUBJECT = re.compile(
    r"(subject|subj|participant|respondent|resp|patient|person|case|user|hh)_?(id|no|nr|number)|"
    r"subject|participant|respondent|patient"
)
_NOMINAL = re.compile(
    r"(^|[\W_])(region|state|country|county|city|district|province|race|ethnicity|religion|"
    r"marit\w*|occupation|industry|sector|department|brand|colou?r|site|type|code)$",
    re.I,
)
_PERCENT = re.compile(r"%|percent|pct|(^|[\W_])(perc|share|rate)($|[\W_])", re.I)
_WEIGHT = re.compile(r"(\w+_)?(weights?|wt|wgt|wght|w)(_?\d+|_\w+)?")


def plain(name: Hashable) -> str:
    """Lower case, with an underscore for any other mark, and none at the ends."""
    return re.sub(r"\W", "_", str(name).casefold()).strip("_")


def find_records(names: Iterable[Hashable], labels: Mapping[Hashable, str]) -> dict[Hashable, str]:
    """The columns that a survey's tool or design adds to its answers, each with what it is."""
    # Qualtrics' older exports name such columns V1, V2, ..., and say what they are in the label.
    spellings = {name: {plain(name), *_telling(name, labels.get(name, ""))} for name in names}
    everything = set().union(*spellings.values())
    found: dict[Hashable, str] = {}
    for reason, pattern, signs in _FAMILIES:
        if all(any(map(re.compile(sign).fullmatch, everything)) for sign in signs):
            matches = set(filter(re.compile(pattern).fullmatch, everything))
            found = {name: reason for name, own in spellings.items() if own & matches} | found
    if "interviewtime" in everything:
        found = {name: TIMINGS for name in spellings if _QUESTION_TIME.fullmatch(str(name))} | found
    return found


def _telling(name: Hashable, label: str) -> list[str]:
    is_telling = re.fullmatch(r"V\d\d?", str(name)) or re.search("^Timing|Display Order", label)
    return [plain(label)] if label and is_telling else []


def is_id(name: Hashable) -> bool:
    return bool(_ID.search(str(name)) or _SUBJECT.fullmatch(plain(name)))


def is_counter(name: Hashable) -> bool:
    return _COUNTER.fullmatch(plain(name)) is not None


def is_nominal(name: Hashable) -> bool:
    """Whether a name is one whose codes have no order, such as "region"."""
    return _NOMINAL.search(str(name)) is not None


def is_percentage(name: Hashable) -> bool:
    return _PERCENT.search(str(name)) is not None


def may_be_weights(name: Hashable) -> bool:
    """Whether a name suits survey weights, though it may be a body's weight too."""
    return _WEIGHT.fullmatch(plain(name)) is not None


def is_form_status(name: Hashable) -> bool:
    """Whether a name is that of REDCap's column which is 0 until a form is completed."""
    return plain(name).endswith("_complete")


def stems_of(name: Hashable) -> list[str]:
    """What a name may share with the others of its set, shortest first: "job_" of "job_desk"."""
    if not isinstance(name, str):
        return []
    ends = re.finditer(r"(?<=[^\W_])[\W_]+(?=.)|(?<=[^\W\d_])(?=\d)|(?<=[a-z])(?=[A-Z])", name)
    return [name[: end.end()] for end in ends]
