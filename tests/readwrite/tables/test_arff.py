import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.io import arff

from pgm_facets import read_table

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


def test_strings_and_dates_stay_text(write):
    text = "@relation r\n@attribute s string\n@attribute d date 'yyyy'\n@data\n'a\\'b',2020\n7,?\n"
    table = read_table(write(text))
    assert table["s"].tolist() == ["a'b", "7"]
    assert table["d"].dropna().tolist() == ["2020"]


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
        (HEADER + "1,z,1,{2}", "Row 7 has a weight"),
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
