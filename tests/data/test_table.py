import tracemalloc
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse

from pgm_facets.data.messages import DataWarning
from pgm_facets.data.schema import Schema
from pgm_facets.data.table import MAX_COLUMNS, as_frame, encode_table, learn_table

# An old Hypothesis doubts its own generator once the command has called gc.freeze.
pytestmark = pytest.mark.filterwarnings("error", "ignore:It looks like `register_random`")

COLUMNS = {"size": [0.5, None, 2.5, 4.0], "code": [3, 1, None, 1], "kind": ["b", "a", "a", None]}
CELLS = np.array([[0.5, np.nan, 2.5, 4], [1, 0, np.nan, 0], [1, 0, 0, np.nan]])


@pytest.fixture
def frame():
    return pd.DataFrame(COLUMNS, index=list("wxxz"))


@pytest.fixture
def schema(frame):
    return learn_table(frame).schema


def test_table_keeps_rows_and_leaves_the_frame_alone(frame):
    before = frame.copy()
    table = learn_table(frame)
    assert_array_equal(table.cells, CELLS)
    assert table.cells.flags.c_contiguous
    assert_array_equal(table.weights, np.ones(4))
    assert table.index.equals(frame.index)
    table.cells[:] = 0
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    "convert",
    [
        pl.DataFrame,
        lambda columns: pl.DataFrame(columns).cast({"kind": pl.Enum(["a", "b"])}),
        pa.table,
        lambda columns: pd.DataFrame(columns).convert_dtypes(),
        lambda columns: pd.DataFrame(columns).convert_dtypes(dtype_backend="pyarrow"),
        lambda columns: pd.DataFrame(columns).to_numpy(),
        lambda columns: pd.DataFrame(columns).to_records(index=False),
        lambda columns: list(zip(*columns.values(), strict=True)),
    ],
)
def test_every_container_gives_the_same_cells(convert, schema):
    table = learn_table(convert(COLUMNS))
    assert list(table.schema.states.values()) == [(1, 3), ("a", "b")]
    assert_array_equal(table.cells, CELLS)
    assert_array_equal(encode_table(convert(COLUMNS), schema).cells, CELLS)


def test_polars_nan_and_null_are_both_missing():
    table = learn_table(pl.DataFrame({"a": [1.0, float("nan"), None, 2.0]}))
    assert_array_equal(table.cells, [[0, np.nan, np.nan, 1]])


def test_masked_cells_are_missing():
    masked = np.ma.masked_equal([[0.5], [-99], [1.5]], -99)
    assert_array_equal(learn_table(masked).cells, [[0.5, np.nan, 1.5]])


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_arrays_are_named_by_position(order, dtype):
    rng = np.random.default_rng(0)
    array = np.array([rng.normal(size=2500), rng.integers(5, 8, 2500)], dtype).T.copy(order)
    array.flags.writeable = False
    assert np.shares_memory(as_frame(array)["x0"].to_numpy(), array)
    for categorical in ("auto", [1], ["x1"]):
        table = learn_table(array, categorical)
        assert table.schema.states == {"x1": (5, 6, 7)}
        assert_array_equal(table.cells, (array - [0, 5]).T)


@pytest.mark.parametrize("names", [[2, 0, 1], [("a", 1), ("a", 2), ("b", 1)], ["Y1", 1, ""]])
def test_any_hashable_names_a_column(frame, names):
    frame.columns = pd.Index(names)
    schema = learn_table(frame).schema
    assert schema.columns == tuple(names)
    assert_array_equal(encode_table(frame.iloc[:, ::-1], schema).cells, CELLS)
    assert_array_equal(encode_table(frame.to_numpy(), schema).cells, CELLS)


@pytest.mark.parametrize(
    ("X", "error", "message"),
    [
        (sparse.eye_array(20_000), ValueError, "400,000,000 cells with its zeros"),
        ("survey.csv", TypeError, "read_table"),
        (np.arange(3.0), ValueError, "Reshape your data"),
        (np.ones((2, 2, 2)), ValueError, "3-D"),
        (np.eye(3) * 1j, ValueError, "Complex data not supported"),
        (np.empty((0, 3)), ValueError, "0 sample"),
        (np.empty((9, 0)), ValueError, r"0 feature\(s\) \(shape=\(9, 0\)\) while a minimum of 1"),
        (np.ones((1, 3)), ValueError, "1 sample"),
        (np.ones((4, 2)), ValueError, "No column is left.*'x0', 'x1' are set aside: constant"),
        (np.ones((2, MAX_COLUMNS + 1)), ValueError, "10,001 columns; the limit is 10,000"),
        (pd.DataFrame(np.eye(3), columns=list("aba")), ValueError, "repeated: 'a'"),
        (pd.DataFrame(np.eye(2), columns=["a", None]), ValueError, "position 1 has no name"),
    ],
)
def test_unusable_tables_are_refused(X, error, message):
    with pytest.raises(error, match=message):
        learn_table(X)


@pytest.mark.parametrize("categorical", ["code", None, [True, False, True], [["code"]], ["cod"]])
def test_bad_categorical_argument(frame, categorical):
    with pytest.raises(ValueError, match=r"^categorical (must be|names .* lacks: 'cod')"):
        learn_table(frame, categorical)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, -1, 1, 1], "negative at position 1"),
        ([1, 1, np.nan, 1], "missing or infinite at position 2"),
        (pd.array([1, 1, None, 1], "Int64"), "missing or infinite at position 2"),
        ([np.inf, 1, 1, 1], "infinite at position 0"),
        ([0, 0, 0, 0], "weight is zero"),
        ([0, 5, 0, 0], "1 sample"),
        ([1e308] * 4, "overflows"),
        ([1, 1], "shape"),
        (np.ones((4, 2)), "shape"),
        (list("abcd"), "real numbers"),
    ],
)
def test_bad_weights(frame, weights, message):
    with pytest.raises(ValueError, match=message):
        learn_table(frame, sample_weight=weights)


def test_rows_of_weight_zero_have_no_say(frame, schema):
    odd = pd.DataFrame({"size": ["word", 9.0], "code": [0.5, 3], "kind": ["new", "a"]})
    longer, weights = pd.concat([frame, odd]), [1, 2, 3, 4, 0, 0]
    table = learn_table(longer, sample_weight=weights)
    assert table.schema == schema
    assert_array_equal(table.cells, np.c_[CELLS, [np.nan] * 3, [9, 1, 0]])
    assert_array_equal(encode_table(longer, schema, weights).cells, table.cells)


def test_reordered_and_extra_columns(frame, schema):
    shuffled = frame.assign(extra=[{}, np.inf, "x", None]).iloc[:, ::-1]
    assert_array_equal(encode_table(shuffled, schema).cells, CELLS)


def test_absent_column_is_named(frame, schema):
    with pytest.raises(ValueError, match="lacks columns that the model needs: 'code'"):
        encode_table(frame.drop(columns="code"), schema)


def test_new_category_is_missing_with_a_warning(frame, schema):
    with pytest.warns(DataWarning, match=r"missing: 'c' in column 'kind' \(2 of the rows\)"):
        table = encode_table(frame.assign(kind=list("cacb")), schema)
    assert_array_equal(table.cells[2], [np.nan, 0, np.nan, 1])


def test_other_declared_categories_match_by_value(frame, schema):
    recoded = frame.astype({"kind": pd.CategoricalDtype(["unused", "b", "a"])})
    assert_array_equal(encode_table(recoded, schema).cells, CELLS)


@pytest.mark.parametrize(
    ("states", "values"),
    [
        ((0, 1), [0.0, 1.0]),
        ((0, 1), ["0", "1.0"]),
        (("0", "1"), [0, 1]),
        (("0", "1"), [0.0, 1.0]),
        ((False, True), ["false", "TRUE"]),
        ((False, True), [0, 1]),
        (("False", "True"), [False, True]),
        (("no", "yes"), ["No", " yes"]),
        (("01", "1"), ["01", "1"]),
        ((0.1, 0.2), np.float32([0.1, 0.2])),
        ((2**60, 2**60 + 1), [2**60, 2**60 + 1]),
    ],
)
def test_other_spellings_match(states, values):
    table = encode_table(pd.DataFrame({"c": values}), Schema(("c",), {"c": states}))
    assert_array_equal(table.cells, [[0, 1]])


def test_ambiguous_spelling_matches_nothing():
    with pytest.warns(DataWarning, match="New categories"):
        table = encode_table(pd.DataFrame({"c": [1]}), Schema(("c",), {"c": ("01", "1.0")}))
    assert np.isnan(table.cells).all()


@pytest.mark.parametrize("cell", ["tall", np.inf, pd.Timestamp(0)])
def test_continuous_column_needs_numbers(frame, schema, cell):
    with pytest.raises(ValueError, match=r"'size' has .* in row 'z'"):
        encode_table(frame.assign(size=[1.0, "2", None, cell]), schema)


def test_all_missing_row_and_no_rows(frame, schema):
    blank = pd.DataFrame([[None] * 3], columns=frame.columns)
    assert_array_equal(encode_table(blank, schema).cells, [[np.nan]] * 3)
    assert encode_table(frame.iloc[:0], schema).cells.shape == (3, 0)


@pytest.mark.parametrize("named", [True, False])
def test_array_has_the_layout_of_the_training_table(frame, named):
    frame.insert(1, "constant", 1.0)
    array = frame.to_numpy()
    with pytest.warns(DataWarning, match="constant"):
        schema = learn_table(frame if named else array).schema
    assert_array_equal(encode_table(array, schema).cells, CELLS)
    assert_array_equal(encode_table(pd.DataFrame(array), schema).cells, CELLS)
    with pytest.raises(ValueError, match=r"X has 3 features, but \w+ is expecting 4 features"):
        encode_table(array[:, :3], schema)


def test_array_for_a_model_built_by_hand():
    array = np.array([[1.0, 2, 3]])
    assert_array_equal(encode_table(array, Schema(("x2", "x0"))).cells, [[3], [1]])
    assert_array_equal(encode_table(array, Schema(tuple("cab"))).cells, array.T)


@pytest.mark.parametrize("as_array", [False, True])
def test_encoding_makes_no_second_copy(as_array):
    rng = np.random.default_rng(0)
    array = np.c_[rng.normal(size=(50_000, 15)), rng.integers(4, size=(50_000, 15))]
    X = array if as_array else pd.DataFrame(array).astype(dict.fromkeys(range(15, 30), "category"))
    schema = learn_table(X).schema
    tracemalloc.start()
    encode_table(X, schema)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * array.nbytes


CELL = st.none() | st.booleans() | st.integers() | st.floats() | st.text("01.e-a ", max_size=3)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(CELL, min_size=2, max_size=15))
def test_any_column_is_refused_by_name_or_loses_no_cell(values):
    frame = pd.DataFrame({"c": pd.Series(values, dtype=object)})
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            table = learn_table(frame)
    except ValueError as error:
        assert "'c'" in str(error)  # noqa: PT017
        return
    is_missing = [pd.isna(value) or not str(value).strip() for value in values]
    assert_array_equal(np.isnan(table.cells[0]), is_missing)
    assert_array_equal(encode_table(frame, table.schema).cells, table.cells)
