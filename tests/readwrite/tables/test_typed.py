from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from pgm_facets import DataWarning, read_table

pytest.importorskip("pyarrow")
pyreadstat = pytest.importorskip("pyreadstat")
pytestmark = pytest.mark.filterwarnings("error")


def test_parquet_keeps_its_types(survey, tmp_path):
    survey["size"] = pd.Categorical(["S", "L"] * 15, ["S", "M", "L"])
    survey["zip"] = ["01", "02"] * 15
    survey.to_parquet(tmp_path / "table.parquet", row_group_size=7)
    assert_frame_equal(read_table(tmp_path / "table.parquet"), survey)


def test_parquet_cells_are_cleaned_too(tmp_path):
    table = pd.DataFrame(
        {
            "word": [" a", "NA", "a"],
            "coded": [1, -99, 3],
            "price": [Decimal("1.5"), None, Decimal("2")],
            "nested": [[1], [2], []],
        },
        index=["x", "y", "z"],
    )
    table.to_parquet(path := tmp_path / "table.parquet")
    with pytest.raises(ValueError, match=r"'nested' holds lists.*`ignore`"):
        read_table(path)
    with pytest.warns(DataWarning, match="read as the index"):
        result = read_table(path, ignore=["nested"], missing=[-99])
    expected = {"word": ["a", np.nan, "a"], "coded": [1, np.nan, 3], "price": [1.5, np.nan, 2]}
    assert_frame_equal(result, pd.DataFrame(expected, index=table.index))


def test_spss_labels_and_missing_codes(tmp_path):
    n_rows = 20
    table = pd.DataFrame(
        {
            "agree": [2, 1, 9, 1] * 5,
            "scale": [1, 2, 3, 3] * 5,
            "twins": [1, 2] * 10,
            "age": [*range(20, 20 + n_rows - 1), 999],
        },
        dtype=float,
    )
    pyreadstat.write_sav(
        table,
        path := str(tmp_path / "survey.sav"),
        variable_value_labels={
            "agree": {1: "Yes", 2: "None", 9: "Refused"},
            "scale": {1: "Low", 3: "High"},
            "twins": {1: "Other", 2: "Other"},
            "age": {999: "Unknown"},
        },
        missing_ranges={"agree": [9]},
    )
    with pytest.warns(DataWarning, match=r"'age' keeps its values.*999 = Unknown.*`missing`"):
        assert read_table(path)["age"].max() == 999
    result = read_table(path, missing={"age": 999})
    assert result["age"].max() == 38
    assert result["agree"].cat.categories.tolist() == ["Yes", "None"]
    assert result["agree"].cat.codes.tolist() == [1, 0, -1, 0] * 5
    assert result["scale"].cat.categories.tolist() == ["Low", "2", "High"]
    assert result["twins"].cat.categories.tolist() == ["Other (1)", "Other (2)"]
    for kind in ("number", [1, 2, 3]):
        codes = read_table(path, columns=["scale"], types={"scale": kind})
        assert codes["scale"].tolist() == table["scale"].tolist()


@pytest.mark.parametrize("version", [114, 118])
def test_stata_labels(version, tmp_path):
    table = pd.DataFrame(
        {"size": pd.Categorical(["L", "S", None], ["S", "L"]), "weight": [1.5, np.nan, 2.5]}
    )
    table.to_stata(tmp_path / "table.dta", write_index=False, version=version)
    assert_frame_equal(read_table(tmp_path / "table.dta"), table)


def test_statas_lettered_missing_values(tmp_path):
    pyreadstat.write_dta(
        pd.DataFrame({"income": [1.5, "a", 2.5]}),
        path := str(tmp_path / "table.dta"),
        missing_user_values={"income": ["a"]},
    )
    assert read_table(path)["income"].isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("name", "start"), [("x.parquet", b"PAR1"), ("x.sav", b"$FL2"), ("x.dta", b"<stata_dta>")]
)
def test_a_damaged_file_is_called_so(name, start, write):
    with pytest.raises(ValueError, match="damaged"):
        read_table(write(start + b"rubbish" * 9, name))
