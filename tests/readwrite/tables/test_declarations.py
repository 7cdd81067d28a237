"""What SPSS, Stata, SAS and Parquet files say of their columns."""

import struct

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from pgm_facets import DataWarning, read_table
from pgm_facets.data.table import learn_table

pytest.importorskip("pyarrow")
pyreadstat = pytest.importorskip("pyreadstat")
pytestmark = pytest.mark.filterwarnings("error")

ROWS = np.arange(120)
ANSWERS = {-1: "Refused", 1: "Bronze", 2: "Silver", 3: "Gold"}


@pytest.fixture
def sav(tmp_path):
    def save(columns, **declarations):
        pyreadstat.write_sav(pd.DataFrame(columns), str(tmp_path / "survey.sav"), **declarations)
        return tmp_path / "survey.sav"

    return save


def test_levels_and_questions_reach_the_model(sav, tmp_path):
    path = sav(
        {"q": np.resize([*ANSWERS], 120), "area": 10 + 3 * (ROWS % 15), "age": 18 + ROWS % 40},
        column_labels={"q": "Which medal?"},
        variable_measure={"q": "ordinal", "area": "nominal", "age": "scale"},
        variable_value_labels={"q": ANSWERS, "age": {n: f"{n} years" for n in range(18, 58)}},
    )
    with pytest.warns(DataWarning, match="'age' keeps its values"):
        table = read_table(path, missing=["refused"])
    assert table["q"].isna().sum() == 30
    schema = learn_table(table, as_survey=True).schema
    assert schema.states == {"q": ("Bronze", "Silver", "Gold"), "area": tuple(range(10, 55, 3))}
    assert schema.labels == {"q": "Which medal?"}
    assert schema.traits["q"].is_ordinal
    assert {-1, "Refused"} <= set(schema.traits["q"].missing_codes)
    assert read_table(path, types={"age": "category"})["age"][0] == "18 years"

    table.to_parquet(tmp_path / "copy.parquet")
    assert read_table(tmp_path / "copy.parquet").attrs == {"column_labels": schema.labels}


def test_nominal_by_default_is_only_pointed_out(sav):
    columns = {"q": 1 + ROWS % 5, "years": ROWS % 20}
    path = sav(columns, variable_measure=dict.fromkeys(columns, "nominal"))
    with pytest.warns(DataWarning, match="columns 'years' are declared nominal"):
        schema = learn_table(read_table(path), as_survey=True).schema
    assert schema.continuous == ("years",)
    assert schema.traits["q"].is_ordinal


def test_the_weight_variable_is_not_modelled(sav):
    path = sav(
        {"x": np.sin(ROWS), "name": "twenty letters long.", "wt": 1 + ROWS / 99, "y": np.cos(ROWS)},
        column_labels={"x": "A label"},
        missing_ranges={"x": [9]},
    )
    contents = bytearray(path.read_bytes())
    struct.pack_into("<i", contents, 76, 5)  # the text takes three records
    path.write_bytes(contents)
    with pytest.warns(DataWarning, match="declares 'wt' as the rows' weights"):
        table = read_table(path).drop(columns="name")
    with pytest.warns(DataWarning, match="'wt' is set aside.*pass it as sample_weight"):
        assert learn_table(table).schema.columns == ("x", "y")
    assert learn_table(table, sample_weight=table["wt"]).schema.columns == ("x", "y")
    assert (
        "wt"
        in learn_table(read_table(path, ignore=["name"], types={"wt": "number"})).schema.columns
    )


@pytest.mark.parametrize(
    ("shown_as", "count", "date"),
    [
        ("%tdDD/NN/CCYY", 22_809, "2022-06-13"),
        ("%tcCCYY-NN-DD_HH:MM", 86_400_000, "1960-01-02"),
        ("%tw", 53, "1961-01-08"),
        ("%tm", 749, "2022-06-01"),
        ("%tq", -1, "1959-10-01"),
        ("%ty", 2022, "2022-01-01"),
    ],
)
def test_statas_dates(shown_as, count, date, tmp_path):
    frame, path = pd.DataFrame({"t": [count, np.nan], "x": 1.0}), str(tmp_path / "table.dta")
    pyreadstat.write_dta(frame, path, variable_format={"t": shown_as}, column_labels={"t": "When"})
    table = read_table(path)
    assert pd.to_datetime(table["t"]).tolist() == [pd.Timestamp(date), pd.NaT]
    assert table.attrs["column_labels"] == {"t": "When"}


@pytest.mark.parametrize("writer", ["write_por", "write_xport"])
def test_portable_and_transport_files_are_told_by_their_contents(writer, tmp_path):
    frame = pd.DataFrame({"SIZE": [1.5, np.nan, 3], "KIND": ["a", "b", "a"]})
    getattr(pyreadstat, writer)(frame, str(tmp_path / "table"), column_labels={"SIZE": "How big"})
    table = read_table(tmp_path / "table")
    assert_frame_equal(table, frame)
    assert table.attrs["column_labels"] == {"SIZE": "How big"}


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([7, 3, 9], name="respondent"),
        pd.RangeIndex(10, 16, 2, name="respondent"),
        pd.Index([0.5, 0.25, 0.5]),
        pd.MultiIndex.from_arrays([["a", "a", "b"], [1, 2, 1]], names=["home", "person"]),
    ],
)
def test_a_saved_index_is_the_index(index, tmp_path):
    frame = pd.DataFrame({"x": [1.5, 2.5, 3.5]}, index)
    frame.to_parquet(tmp_path / "table.parquet")
    with pytest.warns(DataWarning, match="read as the index"):
        assert_frame_equal(read_table(tmp_path / "table.parquet"), frame)


def test_a_folder_of_dasks_parts_is_one_table(tmp_path):
    size = pd.Categorical(["S", "L"] * 60, ["S", "L"], ordered=True)
    frame = pd.DataFrame({"x": ROWS / 7, "size": size})
    dask = pytest.importorskip("dask.dataframe")
    dask.from_pandas(frame, npartitions=12).to_parquet(tmp_path, write_metadata_file=True)
    with pytest.warns(DataWarning, match="only numbers the rows"):
        assert_frame_equal(read_table(tmp_path), frame)


def test_folder_names_are_columns(tmp_path):
    frame = pd.DataFrame({"x": [0.5, 1.5, 2.5], "year": [9, 9, 10], "town": ["A/B", "C", "C"]})
    frame.to_parquet(tmp_path, partition_cols=["year", "town"], index=False)
    assert_frame_equal(read_table(tmp_path), frame)


def test_a_folder_of_different_tables_is_refused(tmp_path):
    for name in "ab":
        pd.DataFrame({name: [1]}).to_parquet(tmp_path / f"{name}.parquet")
    with pytest.raises(ValueError, match="differ in the columns 'a', 'b'"):
        read_table(tmp_path)
