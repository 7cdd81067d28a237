import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.io import arff

from pgm_facets import DataWarning, read_table

pytestmark = pytest.mark.filterwarnings("error")

HEADER = """% A comment
@RELATION 'a relation'
@attribute 'the size' REAL % in cm
@attribute kind{z, NA, 'a, b', "it's", unused}
@attribute count integer
@data
"""
EXPECTED = pd.DataFrame(
    {
        "the size": [1.234, 0, np.nan, 0],
        "kind": pd.Categorical(["NA", "z", "a, b", None], ["z", "NA", "a, b", "it's", "unused"]),
        "count": [0.0, 0, 3, 1],
    }
)


@pytest.mark.parametrize(
    "rows",
    [
        "1.234,NA,0\n0,z,0\n\n% note\n?,'a, b',3\n0,?,1\n",
        '1.234 NA 0\n0\tz\t0 % note\n ? , "a, b" , 3\n0, ?, 1',
        "{0 1.234, 1 NA}\n{}\n{0 ?, 1 'a, b', 2 3}\n{1 ?,2 1}\n",
    ],
    ids=["dense", "spaced", "sparse"],
)
def test_declared_types_and_categories_are_kept(rows, write):
    assert_frame_equal(read_table(write(HEADER + rows, "no-telling-suffix.txt")), EXPECTED)


def read_rows(write, attributes, rows):
    header = "".join(f"@attribute {line}\n" for line in attributes)
    return read_table(write(f"@relation r\n{header}@data\n{rows}"))


def test_strings_stay_text(write):
    assert read_rows(write, ["s string"], "'a\\'b'\n7\n")["s"].tolist() == ["a'b", "7"]


@pytest.mark.parametrize(
    ("pattern", "cell"),
    [
        ("yyyyMMdd", "20220613"),
        ("", "2022-06-13T00:00:00"),
        ("\"dd MMM yy 'at' HH:mm\"", "'13 Jun 22 at 00:00'"),
    ],
)
def test_declared_dates_are_dates(pattern, cell, write):
    table = read_rows(write, ["a real", f"day date {pattern}"], f"1,{cell}\n2,?\n")
    assert table["day"].tolist() == [pd.Timestamp("2022-06-13"), pd.NaT]


def test_a_date_that_does_not_fit_is_said(write):
    with pytest.warns(DataWarning, match="'day' is declared a date"):
        assert read_rows(write, ["day date yyyy"], "soon\n")["day"].tolist() == ["soon"]


@pytest.mark.parametrize(
    ("categories", "rows", "expected"),
    [
        ("{x y, z}", "1,x,\n2,y%note\n3,z\n", ["x", "y", "z"]),
        ("{x,,y z,}", ",1 , , x\n{0 2 1 y}\n3 z\n", ["x", "y", "z"]),
        ("{New York, Boston}", "1,New York\n2,Boston % note\n", ["New York", "Boston"]),
        ("{5%,10%}", "1,5%\n2,10%\n", ["5%", "10%"]),
    ],
)
def test_loose_syntax(categories, rows, expected, write):
    column = read_rows(write, ["a numeric", f"b {categories}"], rows)["b"]
    assert column.tolist() == column.cat.categories.tolist() == expected


def test_a_sparse_row_may_leave_out_an_empty_first_label(write):
    column = read_rows(write, ["a numeric", "b {'',y,z}"], "{0 1}\n{0 2,1 z}\n")["b"]
    assert column.cat.codes.tolist() == [-1, 1]


def test_weights_in_braces_become_a_column(write):
    with pytest.warns(DataWarning, match="'row weight' as the rows' weights"):
        table = read_rows(write, ["a numeric", "b {y,z}"], "1,y,{2.5}\n2,z\n{0 3}, {4}\n")
    assert table.to_numpy().tolist() == [[1, "y", 2.5], [2, "z", 1], [3, "y", 4]]


def test_a_missing_code_is_no_longer_a_category(write):
    table = read_table(write(HEADER + "1,NA,0\n2,z,-99\n"), missing=["NA", -99])
    assert table.isna().sum().tolist() == [0, 1, 1]
    assert "NA" not in table["kind"].cat.categories


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "1,z", "Row 7 has 2 cells but the file declares 3"),
        (HEADER + "1,q,1", "'kind', row 7: 'q' is not one of its categories"),
        (HEADER + "big,z,1", "'the size', row 7: 'big' is not a number"),
        (HEADER + "1,'z,1", "Row 7 has a quote that is never closed"),
        (HEADER + "{3 1}", "Row 7 has the entry '3 1'"),
        (HEADER + "{0 1", "Row 7 lacks its closing brace"),
        (HEADER, "no rows"),
        (HEADER.replace("@data", ""), "ends before its @data"),
        (HEADER.replace("integer", "relational"), "Row 5 declares a type other than"),
    ],
    ids=lambda value: value[-20:],
)
def test_damage_is_named(text, message, write):
    with pytest.raises(ValueError, match=message):
        read_table(write(text, "table.arff"))


def test_a_small_sparse_file_cannot_fill_the_memory(write):
    attributes = "".join(f"@attribute a{i} real\n" for i in range(5_000))
    with pytest.raises(ValueError, match="more than 200,000,000 cells"):
        read_table(write("@relation r\n" + attributes + "@data\n" + "{}\n" * 50_000))


@pytest.mark.parametrize("name", ["nba", "iris", "glass", "wdbc"])
def test_real_files_equal_scipys_reading(name, shared):
    path = shared / "data" / "labelled" / f"{name}.arff"
    records, _ = arff.loadarff(path)
    for column, (_, cells) in zip(records.dtype.names, read_table(path).items(), strict=True):
        theirs = records[column]
        assert (
            cells.tolist() == (theirs.astype(str) if theirs.dtype.kind == "S" else theirs).tolist()
        )
