import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pgm_facets import read_table
from tests.data.surveys import GERMAN, cells_of, items, learn, worded

RNG = np.random.default_rng(3)
ITEMS = items()
BLOCK = ["a1", "a2", "a3", "a4", "a5"]
SKIPPED = RNG.random(400) < 0.35
GATE = np.where(SKIPPED, "No", "Yes")


def filled(frame, filler, rows=SKIPPED):
    return frame.assign(**{name: frame[name].astype(object).mask(rows, filler) for name in BLOCK})


def assert_only_the_block_is_missing(table, rows=SKIPPED):
    for name in table.schema.columns:
        assert_array_equal(np.isnan(cells_of(table, name)), rows & (name in BLOCK))


@pytest.mark.parametrize(
    ("frame", "filler"),
    [
        (worded(ITEMS), "Not applicable"),
        (worded(ITEMS), "No internet service"),
        (worded(ITEMS, GERMAN), "trifft nicht zu"),
        (worded(ITEMS), 0),
        (ITEMS, 0),
        (ITEMS, 6),
        (ITEMS, -1),
        (ITEMS, "skip"),
        (ITEMS + 50 + RNG.random(ITEMS.shape), 0),
        (ITEMS + RNG.random(ITEMS.shape), "not asked"),
    ],
)
def test_a_filler_is_missing(frame, filler):
    table, said = learn(filled(frame, filler).infer_objects().assign(owns=GATE))
    assert_only_the_block_is_missing(table)
    assert "not asked" in said


def test_a_filler_may_be_spelt_by_column_and_chosen_by_a_few():
    frame = filled(worded(ITEMS), "Keine Angabe")
    frame["a1"] = frame["a1"].replace("Keine Angabe", "Not asked")
    frame.loc[np.flatnonzero(~SKIPPED)[:6], "a2"] = "Keine Angabe"
    table, _ = learn(frame)
    assert all(len(states) == 5 for states in table.schema.states.values())


def test_outside_a_survey_it_is_only_said():
    table, said = learn(filled(worded(ITEMS), "n. z."), as_survey=False)
    assert not np.isnan(table.cells).any()
    assert "'n. z.' in columns 'a1'" in said


def test_the_reader_lets_a_filler_among_measurements_pass(tmp_path):
    frame = filled((ITEMS + RNG.random(ITEMS.shape)).round(2), "skipped")
    frame.to_csv(tmp_path / "a.csv", index=False)
    assert_only_the_block_is_missing(learn(read_table(tmp_path / "a.csv"))[0])
    frame.to_csv(tmp_path / "b.csv", index=False, sep=";", decimal=",")
    text = (tmp_path / "b.csv").read_text().replace(".", ",")
    (tmp_path / "b.csv").write_text(text)
    assert_only_the_block_is_missing(learn(read_table(tmp_path / "b.csv"))[0])


@pytest.mark.parametrize(
    "sign",
    [
        {"weight_kg": np.where(SKIPPED, np.nan, RNG.normal(70, 9, 400))},
        {"symptoms_complete": np.where(SKIPPED, 0, 2), "record_id": np.arange(400)},
    ],
)
def test_the_zeros_of_an_unopened_form_are_missing(sign):
    boxes = filled((ITEMS[BLOCK] > 2).astype(int), 0).infer_objects()
    table, said = learn(boxes.assign(**sign))
    for name in BLOCK:
        assert_array_equal(cells_of(table, name), boxes[name].mask(SKIPPED))
    assert "never saw the form" in said


def test_so_are_zeros_that_no_row_comes_near():
    frame = filled(ITEMS - 1, 0).infer_objects()
    assert_only_the_block_is_missing(learn(frame)[0], (frame[BLOCK] == 0).all(axis=1))


@pytest.mark.parametrize(("frame", "filler"), [(worded(ITEMS), "entfällt"), (ITEMS, 0)])
def test_blanks_may_lie_among_the_fillers(frame, filler):
    is_blank = RNG.random(frame.shape) < 0.1
    table, _ = learn(filled(frame, filler).mask(is_blank).infer_objects())
    assert_array_equal(
        np.isnan(table.cells.T), is_blank | np.outer(SKIPPED, frame.columns.isin(BLOCK))
    )


def answers_in_the_same_rows():
    boxes = (ITEMS[BLOCK] > 3).astype(int)
    yield filled(ITEMS, 1).infer_objects()  # a class at the floor, where others are too
    yield filled(ITEMS * RNG.lognormal(size=ITEMS.shape), 0).infer_objects()  # nothing was spent
    yield boxes.assign(how_bad=np.where(boxes.any(axis=1), RNG.random(400), np.nan))
    homes = worded(ITEMS, ["city", "town", "village", "farm", "boat"])
    yield pd.DataFrame(
        {f"wave{j}": homes.a1.mask(RNG.random(400) < 0.02, homes.b1) for j in range(3)}
    )


@pytest.mark.parametrize("frame", list(answers_in_the_same_rows()))
def test_a_true_answer_stays(frame):
    table, _ = learn(frame)
    assert np.isnan(table.cells).sum() == frame.isna().sum().sum()
