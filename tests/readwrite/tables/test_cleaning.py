import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pgm_facets import DataWarning, read_table

pytestmark = pytest.mark.filterwarnings("error")

MEASUREMENTS = [f"{i}.5" for i in range(20)]


@pytest.fixture
def column(write):
    """Read cells as the column x of a file."""

    def read(cells, separator=";", **options):
        lines = [f'"{cell}"{separator}k\n' for cell in ["x", *cells]]
        return read_table(write("".join(lines)), **options)["x"]

    return read


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "2,000", "7"], [1234.5, 2000, 7]),
        (["1.234", "2.000.000"], [1234, 2_000_000]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["12,34,567", "1,000"], [1_234_567, 1000]),
        (["\u22121.5", "(2.5)", "3.5-", "+1e3", ".5"], [-1.5, -2.5, -3.5, 1000, 0.5]),
        (["\uff11\uff0e\uff15", "-inf"], [1.5, -np.inf]),
    ],
)
def test_notations(cells, values, column):
    assert column(cells).tolist() == values


def test_units_are_reported(column):
    with pytest.warns(DataWarning, match=r"5% is read as 0\.05"):
        assert column(["7%", "12,5 %"]).tolist() == [0.07, 0.125]
    with pytest.warns(DataWarning, match=r"sign \$ is left out"):
        assert column(["$1,200.50", "-$3"]).tolist() == [1200.5, -3]
    with pytest.raises(ValueError, match="mixes the units"):
        column(["$1", "2 €"])


def test_an_ambiguous_number_names_the_option_that_settles_it(column):
    with pytest.raises(ValueError, match=r"row 3: '1\.250' could be 1\.25 or 1250.*`decimal`"):
        column(["980", "1.250"])
    assert column(["980", "1.250"], decimal=",").tolist() == [980, 1250]
    assert column(["980", "1.250"], decimal=".").tolist() == [980, 1.25]
    assert column(["980", "1.250"], separator=",").tolist() == [980, 1.25]


def test_two_decimal_marks_in_a_column_are_refused(column):
    with pytest.raises(ValueError, match="row 3: '2,5' does not fit"):
        column(["1.5", "2,5"])


@pytest.mark.parametrize("word", ["oops", "None", "1_000", "1.2.3", "<5"])
def test_a_word_among_measurements_is_named(word, column):
    cells = [*MEASUREMENTS, word]
    with pytest.raises(ValueError, match=f"Column 'x', row 22: '{word}' is not a number"):
        column(cells)
    assert column(cells, missing=[word]).isna().tolist() == [False] * 20 + [True]
    assert column(cells, types={"x": "text"}).tolist() == cells
    assert len(column(cells, types={"x": "category"}).cat.categories) == 21


def test_a_word_among_codes_is_named_and_kept(column):
    with pytest.warns(DataWarning, match=r"row 5: '3\+' is not a number"):
        assert column(["1", "2", "1", "3+"]).tolist() == ["1", "2", "1", "3+"]


def test_a_dash_is_missing_among_numbers_only(column):
    with pytest.warns(DataWarning, match=r"row 3: '-' and its like .*\(2 cells\)"):
        assert column(["1.5", "-", "#DIV/0!"]).isna().tolist() == [False, True, True]
    assert column(["+", "-", "None", "Na"]).tolist() == ["+", "-", "None", "Na"]


def test_missing_codes_match_by_value(column, write):
    assert_array_equal(column(["1,5", "-99", "-99,0"], missing=-99), [1.5, np.nan, np.nan])
    table = read_table(write("a,b\n0,0\n5,6\n"), missing={"a": [0]})
    assert_array_equal(table, [[np.nan, 0], [5, 6]])


@pytest.mark.parametrize("cells", [["01", "02", "10"], ["12345678901234567891", "3"]])
def test_codes_keep_their_digits(cells, column):
    with pytest.warns(DataWarning, match="looks like a code"):
        assert column(cells).tolist() == cells
    assert column(cells, types={"x": "number"}).tolist() == [float(cell) for cell in cells]


def test_truth_values(column):
    assert column(["TRUE", "false"]).tolist() == [True, False]
    assert column(["TRUE", "NA"]).tolist() == [True, pd.NA]


def test_the_commonest_spelling_wins_unless_the_column_is_text(column):
    cells = ["aa", "AA", "AA", "b"]
    with pytest.warns(DataWarning, match="'aa' into 'AA'"):
        assert column(cells).tolist() == ["AA", "AA", "AA", "b"]
    assert column(cells, types={"x": "text"}).tolist() == cells


@pytest.mark.parametrize(
    ("categories", "cells", "positions"),
    [
        (["01", "1", "y"], ["1", "01", "y"], [1, 0, 2]),
        (["01", "02"], ["2", "1.0"], [1, 0]),
        ([1, 2, 1000], ["01", "2,0", "1 000"], [0, 1, 2]),
        ([False, True], ["TRUE", "0"], [1, 0]),
        (["NA", "EU"], ["NA", "?", ""], [0, -1, -1]),
    ],
)
def test_cells_match_listed_categories(categories, cells, positions, column):
    result = column(cells, types={"x": categories})
    assert result.cat.categories.tolist() == categories
    assert result.cat.codes.tolist() == positions


def test_cells_outside_listed_categories_are_reported(column):
    with pytest.warns(DataWarning, match=r"row 3: 'c' is not one of .*\(2 cells\)"):
        assert column(["a", "c", "d"], types={"x": ["a", "b"]}).isna().sum() == 2
    with pytest.warns(DataWarning, match="'A' is read as 'a'"):
        assert column(["A"], types={"x": ["a", "b"]}).tolist() == ["a"]


def test_choosing_columns(write):
    path = write("age,height,note\n1,2.5,x\n2,oops,y\n3,4.5,z\n")
    assert list(read_table(path, columns=["note", "age"])) == ["note", "age"]
    assert list(read_table(path, ignore="height")) == ["age", "note"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ignore": ["Heigth"]}, "no column 'Heigth'. Did you mean 'height'"),
        ({"missing": {"zip": 0}}, "no column 'zip'. It has 'age', 'height'"),
        ({"ignore": ["age", "height"]}, "No column is left"),
        ({"types": {"age": "float"}}, "choose from number, category, text"),
        ({"decimal": ";"}, "`decimal` must be"),
        ({"delimiter": "::"}, "one character"),
        ({"header_row": -1}, "counts from 1"),
    ],
)
def test_bad_options_are_named(options, message, write):
    with pytest.raises(ValueError, match=message):
        read_table(write("age,height\n1,2\n"), **options)
