import numpy as np
import pandas as pd
import pytest

from pgm_facets import DataWarning
from pgm_facets.data.schema import Traits
from pgm_facets.data.table import learn_table
from pgm_facets.data.wordings import rank_by_wording

AGREEMENT = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]


def table_of(values, name="q"):
    cells = pd.Series(values)
    return pd.DataFrame({name: cells.iloc[np.arange(10 * len(cells))[::-1] % len(cells)]})


def survey(values, name="q", **options):
    return learn_table(table_of(values, name), as_survey=True, **options).schema


@pytest.mark.parametrize(
    "levels",
    [
        AGREEMENT,
        ["STRONGLY_DISAGREE", "SOMEWHAT_DISAGREE", "NEITHER_AGREE_NOR_DISAGREE", "AGREE"],
        ["Disagree strongly", "Disagree a little", "Agree a little", "Agree strongly"],
        ["Very dissatisfied", "Dissatisfied", "Satisfied", "Very satisfied"],
        ["Not at all important", "Not very important", "Fairly important", "Extremely important"],
        ["Not well at all", "Not too well", "Quite well", "Extremely well"],
        ["never", "rarely", "sometimes", "often", "always"],
        ["Never", "Once a month", "Once a week", "Daily"],
        ["Never", "Monthly or less", "2-4 times a month", "4 or more times a week"],
        ["Less than once a year", "Every few months", "Once or twice a month", "Every other day"],
        ["Less often", "Every 2 weeks", "1-2 days per week", "Almost daily", "Several times a day"],
        ["Not at all", "To a small extent", "To some extent", "To a great extent"],
        ["Not true", "Somewhat true", "Certainly true"],
        ["No trust", "Not much trust", "Some trust", "A lot of trust"],
        ["Far below average", "Somewhat below average", "Average", "Far above average"],
        ["Disagree (1)", "Neutral; no opinion (2)", "Agree (3)"],
        ["a. Never", "b. Rarely", "c. Often"],
        ["Strongly disagree", "2", "3", "4", "Strongly agree"],
        ["None", "1-2", "3-5", "6+"],
        ["Low", "Medium", "High", "Very_High"],
        ["Poor", "Fair", "Good", "Very good", "Excellent"],
        ["1 Extremely well", "2 Quite well", "3 Not too well", "10 Not well at all"],
        ["Under 18", "18-24", "25-64", "65+"],
        ["Less than $5,000", "$5,000 to $9,999", "$10,000 or more"],
        [1, 2, 3, 5],
        list(range(11)),
        [-1.26, -0.63, 0.01, 0.64, 1.27],
    ],
)
def test_a_survey_finds_the_order(levels):
    schema = survey(levels)
    assert schema.states["q"] == tuple(levels)
    assert schema.traits["q"] == Traits(n_levels=len(levels), is_ordinal=True)


@pytest.mark.parametrize(
    "values",
    [
        ["red", "green", "blue"],
        ["Agree", "Often", "Poor"],
        ["a day", "two weeks", "3 months"],
        ["red", "green", "low", "high"],
        [1, 20, 300],
        pd.Categorical([1, 2, 3]),
        [0, 1],
    ],
)
def test_other_categories_have_no_order(values):
    assert not survey(values).traits


def test_codes_that_are_named_or_listed_as_categories_have_no_order():
    assert not survey([1, 2, 3], name="home_region").traits
    assert not survey(["1. Single", "2. Married", "3. Widowed"], name="marital_status").traits
    assert not survey([1, 2, 3], categorical=["q"]).traits


def test_dont_know_stands_last_and_outside_the_order():
    declared = ["small", "Don\u2019t know", "tall", "grande"]
    schema = survey(pd.Categorical(declared, declared, ordered=True))
    assert schema.states["q"] == ("small", "tall", "grande", "Don\u2019t know")
    assert schema.traits["q"].n_levels == 3
    schema = survey(["Agree", "Prefer not to say", "Disagree"])
    assert schema.states["q"] == ("Disagree", "Agree", "Prefer not to say")
    assert schema.traits["q"] == Traits(n_levels=2)


def test_orders_are_sought_only_in_a_survey_or_where_named():
    frame = table_of(AGREEMENT)
    assert learn_table(frame).schema.states["q"] == tuple(sorted(AGREEMENT))
    assert not learn_table(frame).schema.traits
    assert learn_table(frame, ordinal=["q"]).schema.states["q"] == tuple(AGREEMENT)
    numbers = table_of(np.arange(15) ** 2).to_numpy()
    assert learn_table(numbers, ordinal=[0]).schema.traits["x0"].n_levels == 15


def test_levels_can_be_given():
    frame = table_of(["tall", "short", "venti", "other"])
    with pytest.warns(DataWarning, match="'other' outside the order"):
        table = learn_table(frame, ordinal={"q": ["Short", "Tall", "Grande", "Venti"]})
    assert table.schema.states["q"] == ("Short", "Tall", "Grande", "Venti", "other")
    assert table.cells[0, :4].tolist() == [4, 3, 0, 1]


@pytest.mark.parametrize(
    ("ordinal", "message"),
    [
        (["q"], "order of .* is not known"),
        ("q", "must be a list"),
        (["z"], "lacks: 'z'"),
        ({"q": "abc"}, "a list of its levels"),
        ({"q": ["a", "a"]}, "different levels"),
        ({"q": ["x", "y"]}, "none of the levels"),
    ],
)
def test_a_bad_ordinal_is_refused(ordinal, message):
    with pytest.raises(ValueError, match=message):
        learn_table(table_of(list("abc")), ordinal=ordinal)


def test_a_survey_notes_whole_numbers_and_bounds():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "visits": rng.poisson(20, 99),
            "share": rng.random(99),
            "pct_urban": rng.uniform(0, 90, 99),
            "score": rng.normal(size=99),
        }
    )
    assert learn_table(frame, as_survey=True).schema.traits == {
        "visits": Traits(is_whole=True, lowest=0),
        "share": Traits(lowest=0, highest=1),
        "pct_urban": Traits(lowest=0, highest=100),
    }


def test_questions_come_from_attrs():
    frame = table_of(AGREEMENT)
    frame.attrs["column_labels"] = {"q": "It was\nuseful.", "dropped": "Why?"}
    assert learn_table(frame).schema.labels == {"q": "It was useful."}


@pytest.mark.parametrize("others", [("Other",), ("I don't use it", "Other")])
def test_an_answer_or_two_that_fit_no_scale_stand_outside_it(others):
    with pytest.warns(DataWarning, match="'Other' outside the order.*`ordinal`"):
        schema = survey([*others, *AGREEMENT])
    assert schema.states["q"] == (*AGREEMENT, *others)
    assert schema.traits["q"].n_levels == 5


def test_the_note_on_a_standardised_scale_is_short():
    assert survey(np.arange(-2, 3) / 2**0.5).notes["q"] == "ordinal: from -1.414 to 1.414"


@pytest.mark.parametrize("wording", ["most of time", "most times"])
def test_clipped_wordings_keep_their_place(wording):
    ranks = rank_by_wording(["never", "rarely", "sometimes", wording, "always"])
    assert list(ranks) == sorted(set(ranks))
