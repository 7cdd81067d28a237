"""Survey exports, as pandas reads them."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pgm_facets import EAST, DataWarning, LatentTreeModel
from pgm_facets.data.table import encode_table, learn_table
from pgm_facets.mixtures.rows import learn_continuous

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
OPTIONS = ["Bus", "Bike (own, or hired)", "Car, as driver", "Walk"]
TICKED = RNG.random((120, 4)) < 0.5
SCORE = RNG.normal(size=120)


def listed(separator):
    join = separator if callable(separator) else separator.join
    cells = [join(np.array(OPTIONS)[row].tolist()) if row.any() else None for row in TICKED]
    return pd.DataFrame({"travel": cells, "score": SCORE})


@pytest.mark.parametrize("ticks", [OPTIONS, ["x"] * 4, [1] * 4, [True] * 4])
@pytest.mark.parametrize("as_survey", [False, True])
def test_a_blank_box_is_not_ticked(ticks, as_survey):
    frame = pd.DataFrame(
        {f"q{j}": [tick if on else None for on in TICKED[:, j]] for j, tick in enumerate(ticks)}
    )
    with pytest.warns(DataWarning, match="not ticked in columns 'q0', 'q1'"):
        table = learn_table(frame, as_survey=as_survey)
    assert_array_equal(table.cells, TICKED.T)
    assert_array_equal(encode_table(frame, table.schema).cells, TICKED.T)
    assert not encode_table(frame.iloc[:2].map(lambda _: np.nan), table.schema).cells.any()


def test_a_tick_may_be_typed_in_several_ways():
    with pytest.warns(DataWarning, match="not ticked"):
        table = learn_table(pd.DataFrame({"q": ["x", None, "X", None] * 9}))
    assert (table.cells[0, :4] > 0).tolist() == [True, False, True, False]


def test_a_method_for_measurements_sets_tick_boxes_aside():
    frame = pd.DataFrame({"Bus": np.where(TICKED[:, 0], "Bus", None), "score": SCORE})
    with pytest.warns(DataWarning) as said:
        table = learn_continuous(frame, None, "It")
    assert "sets the tick boxes 'Bus' aside" in str(said[-1].message)
    assert_array_equal(table.cells, [SCORE])
    assert_array_equal(encode_table(frame, table.schema).cells, [SCORE])


def test_constants_with_gaps_are_no_boxes():
    frame = pd.DataFrame({"country": "UK", "currency": "GBP", "score": SCORE})
    frame.loc[:30, ["country", "currency"]] = None
    with pytest.warns(DataWarning, match="set aside: constant"):
        assert learn_table(frame).schema.columns == ("score",)


@pytest.mark.parametrize("separator", [",", ", ", ";", " | ", "\n", repr, json.dumps])
def test_a_survey_splits_several_choices(separator):
    frame = listed(separator)
    frame.attrs["column_labels"] = {"travel": "How do you travel? - Selected Choice"}
    with pytest.warns(DataWarning, match="'travel' lists several choices.*is split"):
        table = learn_table(frame, as_survey=True)
    schema = table.schema
    cells = dict(zip(schema.columns, table.cells, strict=True))
    expected = np.where(TICKED.any(axis=1), TICKED.T, np.nan)
    assert_array_equal([cells[f"travel: {option}"] for option in OPTIONS], expected)
    assert schema.labels["travel: Bus"] == "How do you travel?: Bus"
    assert (schema.layout, schema.set_aside) == (("travel", "score"), ())
    for later in (frame, frame.to_numpy()):
        assert_array_equal(encode_table(later, schema).cells, table.cells)
    with pytest.raises(ValueError, match=r"needs: 'travel'\."):
        encode_table(frame[["score"]], schema)


def test_otherwise_several_choices_are_pointed_out():
    with pytest.warns(DataWarning, match="FacetFinder .* splits it"):
        assert learn_table(listed(";")).schema.columns == ("travel", "score")
    assert learn_table(listed(";"), ["travel"], as_survey=True).schema.columns[0] == "travel"


@pytest.mark.parametrize(
    "answers",
    [
        ["Yes, often", "Yes, sometimes", "No"],
        ["Austin, TX", "Dallas, TX", "Reno, NV", "Boston, MA"],
        [f"{colour}, {size}" for colour in ("red", "blue", "tan") for size in "SML"],
    ],
)
def test_one_answer_with_a_comma_stays_whole(answers):
    assert learn_table(pd.DataFrame({"q": answers * 20}), as_survey=True).schema.columns == ("q",)


@pytest.mark.parametrize("backend", ["numpy_nullable", "pyarrow"])
def test_header_rows_are_no_respondents(backend):
    header = {
        "a": ["How tall are you?", '{"ImportId":"QID1"}'],
        "b": ["Age", '{"ImportId":"QID2"}'],
    }
    body = pd.DataFrame({"a": SCORE, "b": SCORE**2}).astype(str)
    frame = pd.concat([pd.DataFrame(header), body], ignore_index=True)
    frame = frame.convert_dtypes(dtype_backend=backend)
    with pytest.warns(DataWarning, match="first 2 rows hold a survey's questions"):
        table = learn_table(frame)
    assert table.schema.labels == {"a": "How tall are you?", "b": "Age"}
    assert table.weights.sum() == 120
    with pytest.warns(DataWarning, match="first 2 rows"):
        assert_array_equal(encode_table(frame, table.schema).cells[0], [np.nan, np.nan, *SCORE])


def test_a_survey_sets_the_tools_records_and_its_own_weights_aside():
    records = ["ResponseId", "Progress", "Duration (in seconds)", "LocationLatitude"]
    frame = pd.DataFrame(RNG.random((50, 6)), columns=[*records, "w", "q"])
    with pytest.warns(DataWarning, match="the survey tool's records"):
        assert learn_table(frame, "auto", frame["w"], as_survey=True).schema.columns == ("q",)
    with pytest.warns(DataWarning, match="seem to be no answers"):
        assert len(learn_table(frame, "auto", frame["w"]).schema.columns) == 6


def test_numbers_with_a_unit_are_numbers():
    lengths = (40 + SCORE).round(1)
    frame = pd.DataFrame({"bill": [f"{x} mm" for x in lengths], "dose": ["5 mg", "10 mg"] * 60})
    with pytest.warns(DataWarning, match="unit is left out.* column 'bill'"):
        table = learn_table(frame)
    assert_array_equal(table.cells[0], lengths)
    assert list(table.schema.states) == ["dose"]
    later = pd.DataFrame({"bill": ["41mm", "42"], "dose": "5 mg"})
    assert encode_table(later, table.schema).cells[0].tolist() == [41, 42]
    with pytest.raises(ValueError, match=r"'4\.1 cm'.*needs a number"):
        encode_table(later.assign(bill="4.1 cm"), table.schema)


def test_a_lost_north_america_is_pointed_out():
    with pytest.warns(DataWarning, match="If they were 'NA' in the file"):
        learn_table(pd.DataFrame({"continent": ["EU", None, "AS"] * 9}))


def test_a_saved_model_treats_and_imputes_later_rows_as_in_its_fit(tmp_path):
    is_ticked = (SCORE > 0) ^ (np.arange(120) % 20 == 0)
    frame = pd.DataFrame({"Bus": np.where(is_ticked, "Bus", None), "score": SCORE})
    frame.attrs["missing_codes"] = {"score": [-99]}
    with pytest.warns(DataWarning, match="not ticked"):
        EAST(effort=1, n_jobs=1, random_state=0).fit(frame).model_.save(tmp_path / "model.json")
    later = pd.DataFrame({"Bus": ["Bus", None], "score": [-99, -99], "note": ["a", None]})
    before = later.copy()
    filled = LatentTreeModel.load(tmp_path / "model.json").impute(later)
    assert filled["Bus"].tolist() == ["Bus", "not ticked"]
    assert 2 > filled["score"][0] > 0 > filled["score"][1] > -2
    pd.testing.assert_series_equal(filled["note"], later["note"])
    pd.testing.assert_frame_equal(later, before)


def test_a_box_that_was_seen_and_left_may_hold_a_code():
    frame = pd.DataFrame(np.where(TICKED, OPTIONS, "-99"), columns=OPTIONS)
    with pytest.warns(DataWarning, match="missing codes: -99|not ticked"):
        schema = learn_table(frame, as_survey=True).schema
    assert_array_equal(encode_table(frame, schema).cells, TICKED.T)


@pytest.mark.parametrize("separator", [";", ", ", " > "])
def test_a_ranking_in_a_cell_becomes_ranks(separator):
    orders = np.random.default_rng(0).random((120, 4)).argsort()
    cells = [separator.join(np.array(OPTIONS)[order]) for order in orders]
    frame = pd.DataFrame({"best": [None, *cells[1:]], "score": SCORE})
    with pytest.warns(DataWarning, match="'best' lists a ranking in a cell, and is split"):
        table = learn_table(frame, as_survey=True)
    found = dict(zip(table.schema.columns, table.cells, strict=True))
    assert_array_equal([found[f"best: {each}"][1:] for each in OPTIONS], orders.argsort()[1:].T)
    assert np.isnan(found["best: Bus"][0])
    assert table.schema.traits["best: Bus"].is_ordinal
    assert_array_equal(encode_table(frame, table.schema).cells, table.cells)
