import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pgm_facets import DataWarning
from pgm_facets.data.table import encode_table, learn_table

pytestmark = pytest.mark.filterwarnings("error")
N = 400


def draw(kind, seed=0):
    rng = np.random.default_rng(seed)
    return {
        "measure": rng.normal(50, 9, N).round(1),
        "z": rng.normal(size=N),
        "age": rng.integers(18, 86, N),
        "likert": rng.integers(1, 6, N),
        "yes_no": rng.integers(1, 3, N),
        "zero_to_ten": rng.integers(0, 11, N),
        "income": rng.lognormal(10, 1.2, N).round(),
        "wealth": rng.pareto(1, N).round(2),
        "visits": rng.negative_binomial(0.5, 0.1, N),
        "children": rng.poisson(1.5, N),
        "percent": np.minimum(rng.normal(85, 12, N).round(), 99),
        "balance": rng.integers(-1, 2, N),
        "no_middle": rng.choice([-2, -1, 1, 2], N),
        "frost": np.maximum(rng.normal(12, 6, N).round(), -1),
    }[kind].astype(float)


def planted(kind, cells):
    values = draw(kind)
    values[: len(cells)] = cells
    return pd.DataFrame({"a": values, "b": draw("measure", seed=1)})


@pytest.mark.parametrize(
    ("kind", "codes"),
    [
        ("measure", [999]),
        ("measure", [-99] * 30),
        ("z", [-999, 999]),
        ("age", [99] * 12),
        ("age", [-1] * 12),
        ("income", [-1] * 12),
        ("income", [9999999] * 5),
        ("visits", [-1] * 12),
        ("likert", [99, 98] * 3),
        ("likert", [8, 9] * 3),
        ("likert", [-1] * 5),
        ("yes_no", [9] * 5),
        ("zero_to_ten", [77, 88, 99]),
        ("zero_to_ten", [-1] * 9),
    ],
)
def test_codes_are_named_and_a_survey_drops_them(kind, codes):
    frame = planted(kind, codes)
    with pytest.warns(DataWarning, match=rf"missing codes: {min(codes)}.* column 'a'.*`missing`"):
        assert not np.isnan(learn_table(frame).cells).any()
    with pytest.warns(DataWarning, match="treated as missing"):
        table = learn_table(frame, as_survey=True)
    assert np.flatnonzero(np.isnan(table.cells[0])).tolist() == list(range(len(codes)))
    assert set(table.schema.states.get("a", ())).isdisjoint(codes)
    assert_array_equal(encode_table(frame, table.schema).cells, table.cells)
    assert_array_equal(encode_table(frame.astype(str), table.schema).cells, table.cells)


@pytest.mark.parametrize(
    ("kind", "cells"),
    [
        ("measure", [5220, 3880]),
        ("measure", [612]),
        ("age", [0.45]),
        ("z", [-170]),
        ("likert", [44]),
    ],
)
def test_wild_cells_are_named_and_a_survey_drops_them(kind, cells):
    frame = planted(kind, cells)
    with pytest.warns(DataWarning, match=rf"column 'a' has {cells[0]}.* in row 0.*Correct them"):
        assert not np.isnan(learn_table(frame).cells).any()
    with pytest.warns(DataWarning, match="treated as missing"):
        table = learn_table(frame, as_survey=True)
    assert np.flatnonzero(np.isnan(table.cells[0])).tolist() == list(range(len(cells)))
    with pytest.warns(DataWarning, match="as in the fit"):
        assert_array_equal(encode_table(frame, table.schema).cells, table.cells)


@pytest.mark.parametrize("seed", range(10))
def test_tails_ceilings_and_signed_scales_pass_in_silence(seed):
    kinds = ["income", "wealth", "visits", "children", "percent", "balance", "no_middle", "frost"]
    frame = pd.DataFrame({kind: draw(kind, seed) for kind in kinds})
    assert not np.isnan(learn_table(frame, as_survey=True).cells).any()


def test_small_clusters_pass_in_silence():
    tight = planted("measure", [498, 503, 500, 507, 495, 501])
    shared = planted("measure", [400, 520, 610])
    shared.loc[:2, "b"] = [90, 95, 99.5]
    for frame in (tight, shared):
        assert not np.isnan(learn_table(frame, as_survey=True).cells).any()


def test_a_listed_column_keeps_its_codes():
    schema = learn_table(planted("likert", [99] * 9), ["a"], as_survey=True).schema
    assert schema.states["a"] == (1, 2, 3, 4, 5, 99)


def test_codes_of_the_reading_are_remembered_unless_they_have_come_back():
    frame = planted("measure", [np.nan]).assign(b=draw("balance"))
    frame.attrs["missing_codes"] = {"a": [-1, "refused"], "b": [-1]}
    schema = learn_table(frame).schema
    later = pd.DataFrame({"a": ["Refused", "-1.0", "3"], "b": [-1, 0, 1]})
    assert_array_equal(encode_table(later, schema).cells, [[np.nan, np.nan, 3], [0, 1, 2]])


@pytest.mark.parametrize("is_declared", [False, True])
def test_a_code_among_words_is_no_answer(is_declared):
    answers = ["Disagree", "Neutral", "Agree", "-99"]
    cells = pd.Series(
        answers * 10, dtype=pd.CategoricalDtype(answers, True) if is_declared else None
    )
    with pytest.warns(DataWarning, match="missing codes: -99 in column 'a'"):
        table = learn_table(cells.to_frame("a"), as_survey=True)
    assert table.schema.states["a"] == tuple(answers[:3])
    assert_array_equal(
        encode_table(cells.to_frame("a"), table.schema).cells[0, :4], [0, 1, 2, np.nan]
    )


def test_a_number_among_words_need_be_no_code():
    frame = pd.DataFrame({"car": ["Golf", "Polo", "Astra", "911", "99"] * 10})
    assert len(learn_table(frame, as_survey=True).schema.states["car"]) == 5


def test_a_code_is_remembered_for_the_columns_in_which_it_would_stand_apart():
    with pytest.warns(DataWarning, match="999 in column 'a'"):
        schema = learn_table(planted("age", [999]).assign(c=draw("income")), as_survey=True).schema
    later = pd.DataFrame({"a": [999], "b": [999], "c": [999]})
    assert_array_equal(encode_table(later, schema).cells[:, 0], [np.nan, np.nan, 999])
