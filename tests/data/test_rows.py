import numpy as np
import pandas as pd
import pytest

from tests.data.surveys import GERMAN, items, learn, worded

RNG = np.random.default_rng(4)
ITEMS = items()
PERSON = np.arange(400) // 4


@pytest.mark.parametrize("name", ["subject_id", "PatientID", "Participant"])
@pytest.mark.parametrize("ids", [PERSON * 7, [f"P{number}" for number in PERSON]])
def test_an_id_that_repeats_is_set_aside_and_said(name, ids):
    table, said = learn(ITEMS.assign(**{name: ids}))
    assert table.schema.set_aside == (name,)
    assert "100 values in 400 rows" in said
    assert "not independent" in said


@pytest.mark.parametrize("ids", [PERSON + 101, [f"P{number}" for number in PERSON]])
def test_an_id_is_known_by_what_repeats_with_it(ids):
    baseline = items(100, seed=9, blocks="c", size=3).iloc[PERSON].reset_index(drop=True)
    table, said = learn(ITEMS.assign(who=ids).join(baseline))
    assert table.schema.set_aside == ("who",)
    assert "not independent" in said


@pytest.mark.parametrize("frame", [ITEMS, pd.DataFrame(RNG.normal(size=(400, 3)))])
def test_duplicate_rows_are_said(frame):
    table, said = learn(pd.concat([frame, frame.iloc[:100]], ignore_index=True))
    assert len(table.weights) == 500
    assert "of 500 rows are duplicates" in said


@pytest.mark.parametrize("frame", [ITEMS, worded(ITEMS), worded(ITEMS, GERMAN)])
def test_straight_liners_are_said(frame):
    frame = frame.copy()
    frame.iloc[10:40] = frame.iloc[10:40, [0] * 10].to_numpy()
    assert "30 rows give one answer throughout" in learn(frame)[1]


@pytest.mark.parametrize("other", [GERMAN, ["Nein!", "Nein", "Neutral", "Ja", "Ja!"], "12345"])
def test_two_vocabularies_are_said(other):
    frame = worded(ITEMS)
    frame.iloc[::3] = worded(ITEMS, other).iloc[::3]
    assert "two vocabularies in columns 'a1'" in learn(frame)[1]


def test_a_small_table_is_said():
    assert "with 25 rows and 10 columns, a correlation below 0.60" in learn(ITEMS[:25])[1]


@pytest.mark.parametrize(
    "frame",
    [
        worded(ITEMS),
        ITEMS[:80],
        items(3000, blocks="a", size=4),  # whose rows repeat by chance
        items(2000, size=6) > 3,
        (items(blocks="a", size=10) - 2).clip(1, 5),  # many are at the floor throughout
    ],
)
def test_ordinary_rows_pass_in_silence(frame):
    assert not learn(frame)[1]
