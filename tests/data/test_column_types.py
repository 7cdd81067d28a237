import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from pgm_facets.data.column_types import MAX_CATEGORIES
from pgm_facets.data.messages import DataWarning
from pgm_facets.data.table import learn_table

pytestmark = pytest.mark.filterwarnings("error")

N = 60
NOISE = np.random.default_rng(0).normal(size=N).tolist()
DAYS = pd.date_range("2020-01-01", periods=N)


def learn(values, dtype=None, name="c", **options):
    """Learn a column, beside a harmless one."""
    column = pd.Series(values, dtype=dtype)
    other = np.random.default_rng(1).normal(size=len(column))
    return learn_table(pd.DataFrame({name: column, "other": other}), **options)


@pytest.mark.parametrize(
    ("values", "dtype", "states"),
    [
        (["b", "a", None], "str", ("a", "b")),
        (["b", "a", None], object, ("a", "b")),
        (["b", "a", None], "string", ("a", "b")),
        (["b", "a", None], pd.ArrowDtype(pa.string()), ("a", "b")),
        (["b", "a", " "], "str", ("a", "b")),
        (["Some", "None", None], "str", ("None", "Some")),
        (["10", "9", None], "str", ("9", "10")),
        ([b"b", b"a", None], object, ("a", "b")),
        ([True, False, None], "boolean", (False, True)),
        ([True, False, None], object, (False, True)),
        ([True, False, None], "bool[pyarrow]", (False, True)),
        ([7, -1, None], "Int8", (-1, 7)),
        ([7, -1, None], "int64[pyarrow]", (-1, 7)),
        ([7, -1, None], "float32", (-1, 7)),
        ([7.0, np.int64(-1), pd.NA], object, (-1, 7)),
        (["a", "b", None], pd.CategoricalDtype(["b", "a", "never"]), ("b", "a", "never")),
        (["a", "b", None], pd.CategoricalDtype(["b", "a"]), ("b", "a")),
    ],
)
def test_categorical_columns_get_plain_states(values, dtype, states):
    table = learn(values, dtype)
    assert table.schema.states == {"c": states}
    assert list(map(type, table.schema.states["c"])) == list(map(type, states))
    assert_array_equal(table.cells[0], [1, 0, np.nan])


def test_arrow_dictionary_is_a_declared_categorical():
    array = pa.DictionaryArray.from_arrays(pa.array([1, 0, None]), ["z", "a", "never"])
    table = learn(pd.arrays.ArrowExtensionArray(array))
    assert table.schema.states["c"] == ("z", "a", "never")
    assert_array_equal(table.cells[0], [1, 0, np.nan])


def test_bins_become_text_in_their_order():
    table = learn(pd.cut([15, 1, 7], [0, 5, 10, 20]))
    assert table.schema.states["c"] == ("(0, 5]", "(5, 10]", "(10, 20]")
    assert_array_equal(table.cells[0], [2, 0, 1])


def test_declared_id_is_kept_with_a_warning():
    with pytest.warns(DataWarning, match="'c' is categorical: as declared, though few cells"):
        assert len(learn([f"p{i}" for i in range(N)], "category").schema.states["c"]) == N


def test_many_unused_categories_are_left_out_unless_ordered_or_listed():
    towns = [f"town {i}" for i in range(100)]
    cells, dtype = ["town 50", "town 7"] * 9, pd.CategoricalDtype(towns)
    with pytest.warns(DataWarning, match="'c' is categorical: without the 98 declared"):
        assert learn(cells, dtype).schema.states["c"] == ("town 7", "town 50")
    assert learn(cells, dtype, categorical=["c"]).schema.states["c"] == tuple(towns)
    assert learn(cells, pd.CategoricalDtype(towns, True)).schema.states["c"] == tuple(towns)
    assert len(learn(towns[:2] * 9, pd.CategoricalDtype(towns[:12])).schema.states["c"]) == 12


def test_either_byte_order():
    assert learn(np.array([2, 1, 2], ">i4")).schema.states["c"] == (1, 2)


def test_declared_categorical_with_one_observed_value_is_kept():
    assert learn(["a", "a"], pd.CategoricalDtype(["a", "b"])).schema.states["c"] == ("a", "b")


@pytest.mark.parametrize("dtype", ["float32", "float64", "Float64", "double[pyarrow]", object])
def test_numbers_are_continuous(dtype):
    table = learn([0.5, None, 2.25], dtype)
    assert table.schema.continuous == ("c", "other")
    assert_array_equal(table.cells[0], [0.5, np.nan, 2.25])


@pytest.mark.parametrize("dtype", [object, pd.ArrowDtype(pa.decimal128(5, 2))])
def test_decimals_are_numbers(dtype):
    assert_array_equal(learn([Decimal("0.5"), None, Decimal(2)], dtype).cells[0], [0.5, np.nan, 2])


def test_numbers_stored_as_text_are_continuous_with_a_note():
    table = learn([str(x) for x in NOISE])
    assert_array_equal(table.cells[0], NOISE)
    assert table.schema.remarks == {"c": "continuous: numbers stored as text"}


def test_zero_padded_codes_stay_text():
    assert len(learn([f"{code:03}" for code in range(15)] * 4).schema.states["c"]) == 15


def test_ten_whole_numbers_are_codes_and_eleven_are_not():
    assert learn([*range(10)] * 30).schema.remarks == {
        "c": "categorical: 10 distinct whole numbers"
    }
    assert learn([*range(10)] * 30 + [10]).schema.states == {}
    assert learn([*range(3)] * 100 + [0.5]).schema.states == {}


def test_a_list_names_the_only_numeric_categoricals():
    frame = pd.DataFrame({"codes": [1, 2, 1], "dose": [0.5, 0.5, 0.1], "text": list("aba")})
    assert learn_table(frame, []).schema.states == {"text": ("a", "b")}
    assert learn_table(frame, ["dose"]).schema.states == {"dose": (0.1, 0.5), "text": ("a", "b")}


def test_large_offset_keeps_its_small_spread():
    values = 1e9 + np.array(NOISE)
    assert_array_equal(learn(values).cells[0], values)


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("c", [2.5] * N, "constant"),
        ("c", [0.1 + 0.2, 0.3] * 30, "constant"),
        ("c", ["2020-01-31", "2020-02-29", "unknown"] * 20, "dates"),
        ("c", ["a", None] * 30, "constant"),
        ("c", pd.Categorical(["a"] * N), "constant"),
        ("c", [np.nan] * N, "missing"),
        ("c", [None] * N, "missing"),
        ("c", pd.Categorical([None] * N, ["a", "b"]), "missing"),
        ("c", DAYS, "dates"),
        ("c", DAYS.tz_localize("UTC"), "dates"),
        ("c", DAYS.to_period("M"), "dates"),
        ("c", DAYS - DAYS[0], "dates"),
        ("c", DAYS.date, "dates"),
        ("c", pd.array(DAYS.date, "date32[pyarrow]"), "dates"),
        ("c", [datetime.time(hour) for hour in range(20)], "times"),
        ("c", ["2020-01-31", "2020-02-29 10:00"] * 30, "dates"),
        ("c", ["31/01/2020", "1.2.2020"] * 30, "dates"),
        ("c", [f"person {i}" for i in range(N)], "free text"),
        ("c", range(N), "ID"),
        ("c", range(5000, 5300), "ID"),
        ("customer_id", np.arange(N)[::-1] * 7, "ID"),
        ("PassengerId", np.arange(N) * 7.0, "ID"),
    ],
)
def test_useless_columns_are_set_aside(name, values, reason):
    with pytest.warns(DataWarning, match=f"'{name}' is set aside: .*{reason}") as caught:
        table = learn(values, name=name)
    assert table.schema.columns == ("other",)
    assert table.schema.set_aside == (name,)
    assert reason in table.schema.remarks[name]
    assert table.cells.shape == (1, len(values))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("name", ["income", "paid", "acid", "price_index", "COVID"])
def test_distinct_whole_measurements_are_no_id(name):
    incomes = np.sort(np.random.default_rng(0).choice(10**5, N, replace=False))
    assert learn(incomes, name=name).schema.continuous == (name, "other")


def test_ages_and_ranks_are_no_id():
    assert not learn(range(18, 90)).schema.set_aside
    assert not learn(np.random.default_rng(0).permutation(500) + 1).schema.set_aside


@pytest.mark.parametrize("values", [DAYS, range(N), [f"p{i}" for i in range(N)], [*NOISE[1:], "?"]])
def test_listing_a_column_overrules_every_doubt(values):
    table = learn(values, categorical=["c"])
    assert sorted(table.cells[0]) == list(range(N))


@pytest.mark.parametrize("values", [NOISE, [str(x) for x in NOISE], range(N), [0.5, 1.5] * 30])
def test_stray_word_among_measurements_is_an_error(values):
    values = list(values)
    values[7] = "n/a"
    with pytest.raises(ValueError, match="'c' has 'n/a' in row 7, among numbers"):
        learn(values, object)


def test_word_among_codes_is_a_category_with_a_warning():
    with pytest.warns(DataWarning, match=r"'c' is categorical: numbers mixed with '3\+'"):
        table = learn([1, "1", 2, "3+"])
    assert table.schema.states["c"] == (1, 2, "3+")
    assert_array_equal(table.cells[0], [0, 0, 1, 2])


@pytest.mark.parametrize(
    ("values", "error", "message"),
    [
        ([0.5, np.inf], ValueError, "'c' has inf in row 1.*infinity"),
        ([-np.inf, -np.inf], ValueError, "'c' has -inf in row 0"),
        (pd.Series([0.5, np.inf], dtype=object), ValueError, "'c' has inf in row 1"),
        (pd.Series([1, 10**400], dtype=object), ValueError, "'c' has 1000"),
        (["a", "b", np.inf], ValueError, "'c' has inf in row 2"),
        ([0.5, 1e160], ValueError, "'c'.*overflow"),
        ([1e-200, 2e-200], ValueError, "'c'.*underflow"),
        ([1j, 2], ValueError, "Complex data not supported: column 'c'"),
        ([{}, 1.5], TypeError, "'c'.*argument must be .* string.* number"),
        (pd.array([[1], [2]], pd.ArrowDtype(pa.list_(pa.int8()))), TypeError, "'c' holds lists"),
    ],
)
def test_unusable_cells_are_refused(values, error, message):
    with pytest.raises(error, match=message):
        learn(values)


@pytest.mark.parametrize("dtype", ["str", "category"])
def test_limit_on_categories(dtype):
    labels = [f"k{i}" for i in range(MAX_CATEGORIES)]
    assert len(learn(labels * 3, dtype).schema.states["c"]) == MAX_CATEGORIES
    with pytest.raises(ValueError, match="'c' has 1,001 categories; the limit is 1,000"):
        learn([*labels * 3, "one more"], dtype)


@pytest.mark.parametrize("layout", ["%d %b %Y", "%d-%b-%y", "%a, %B %d, %Y %H:%M", "%d%b%Y:%H:%M"])
def test_dates_with_the_name_of_a_month_are_set_aside(layout):
    with pytest.warns(DataWarning, match="'c' is set aside: dates"):
        learn(DAYS[:6].strftime(layout).tolist() * 10)
