"""Where SPSS, Stata and SAS files differ from what ReadStat makes of them."""

import struct

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from pgm_facets import DataWarning, read_table
from pgm_facets.data.table import learn_table
from pgm_facets.readwrite.tables.precision import as_typed

pyreadstat = pytest.importorskip("pyreadstat")
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def save(tmp_path):
    def save(kind, columns, **options):
        path = tmp_path / f"table.{kind}"
        getattr(pyreadstat, f"write_{kind}")(pd.DataFrame(columns), str(path), **options)
        return path

    return save


def respell(path, encoding, *words):
    """Put each word's bytes in place of as many letters: Q for the first word, then R, ..."""
    content = path.read_bytes()
    for letter, word in zip(b"QRS", words, strict=False):
        raw = word.encode(encoding)
        content = content.replace(bytes([letter]) * len(raw), raw)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("kind", ["xport", "sav", "dta"])
def test_a_code_page_that_is_not_declared_is_guessed_and_said(kind, save):
    path = save(kind, {"town": ["QQQQQQ", "Bern"], "x": 1.0}, column_labels={"x": "R" * 9})
    with pytest.warns(DataWarning, match="read as cp1252, giving 'Dose .µg.'"):
        table = read_table(respell(path, "cp1252", "Zürich", "Dose (µg)"))
    assert table["town"].tolist() == ["Zürich", "Bern"]
    assert table.attrs["column_labels"] == {"x": "Dose (µg)"}


@pytest.mark.parametrize(
    ("encoding", "word"),
    [("latin-1", "Zürich"), ("mac_roman", "Zürich"), ("euc_kr", "서울시"), ("utf_8", "Łódź")],
)
def test_an_encoding_goes_by_its_python_name(encoding, word, save):
    size = len(word.encode(encoding))
    labels = {"x": {1: "Q" * size}}
    path = save("sav", {"Q" * size: ["Q" * size], "x": 1.0}, variable_value_labels=labels)
    table = read_table(respell(path, encoding, word), encoding=encoding)
    assert table.astype(str).to_dict("list") == {word: [word], "x": [word]}


def test_a_wrong_encoding_is_named_as_the_cause(save):
    path = respell(save("xport", {"town": ["QQQQQQ"]}), "cp1252", "Zürich")
    with pytest.raises(ValueError, match=r"'Z.rich' is not utf-8; set `encoding`"):
        read_table(path, encoding="utf-8")
    with pytest.raises(ValueError, match="`encoding` 'latvian' is unknown"):
        read_table(path, encoding="latvian")


def test_a_label_cut_inside_a_character_is_still_utf8(save):
    path = save("xport", {"x": [1.0]}, column_labels={"x": "a" + "é" * 25}, file_format_version=5)
    with pytest.warns(DataWarning, match="ends in half a character of utf-8"):
        assert read_table(path).attrs["column_labels"] == {"x": "a" + "é" * 19}


def test_a_last_letter_of_a_code_page_is_not_taken_for_half_a_character(save):
    path = respell(save("xport", {"place": ["QQQQ", "Bar"]}), "cp1252", "Café")
    with pytest.warns(DataWarning, match="read as cp1252"):
        assert read_table(path)["place"].tolist() == ["Café", "Bar"]


def test_a_code_page_in_the_file_s_own_label_does_no_harm(save):
    path = respell(save("xport", {"x": [1.5]}, file_label="QQQQQQ"), "cp1252", "Zürich")
    assert read_table(path)["x"].tolist() == [1.5]


def test_a_code_matches_in_single_precision(tmp_path):
    frame = pd.DataFrame({"bmi": np.float32([99.9, 21.37, np.nan, 16_777_215])})
    frame.to_stata(path := tmp_path / "table.dta", write_index=False)
    np.testing.assert_array_equal(read_table(path)["bmi"], [99.9, 21.37, np.nan, 16_777_215])
    assert read_table(path, missing=[99.9])["bmi"].isna().tolist() == [True, False, True, False]


def test_a_code_matches_in_a_short_sas_number(save):
    path = save("xport", {"x": [99.9, 0.1]}, file_format_version=5)
    content = bytearray(path.read_bytes())
    struct.pack_into(">h", content, 8 * 80 + 4, 4)  # the variable's LENGTH
    content[-80:] = (content[-80:-76] + content[-72:-68]).ljust(80)
    path.write_bytes(content)
    np.testing.assert_array_equal(read_table(path, missing=[99.9])["x"], [np.nan, 0.1])


def test_every_decimal_of_six_digits_comes_back_and_no_number_moves_far():
    rng = np.random.default_rng(0)
    typed = rng.integers(-999_999, 999_999, 20_000) / 10.0 ** rng.integers(0, 12, 20_000)
    np.testing.assert_array_equal(as_typed(pd.Series(np.float32(typed))), typed)
    others = np.float32([0, np.inf, 1e-40, 3e38, *rng.lognormal(0, 9, 1000)])
    np.testing.assert_allclose(as_typed(pd.Series(others)), others.astype(float), 2.0**-23)


@pytest.mark.parametrize(
    ("kind", "shown_as", "count", "far"),
    [
        ("dta", "%td", 21_915, 99_999_999),
        ("dta", "%tm", 720, -1e30),
        ("sav", "DATETIME20", 13_797_216_000, 1e18),
        ("xport", "DATE9", 21_915, -9_999_999),
    ],
)
def test_a_date_out_of_range_costs_only_its_cell(kind, shown_as, count, far, save):
    path = save(kind, {"t": [float(count), float(far)], "x": 1.0}, variable_format={"t": shown_as})
    with pytest.warns(DataWarning, match="'t', row 2: .* is declared a date"):
        assert read_table(path)["t"].tolist() == [pd.Timestamp("2020-01-01"), pd.NaT]
    assert read_table(path, missing=[far])["t"].isna().tolist() == [False, True]
    assert read_table(path, types={"t": "number"})["t"][0] == count


def test_the_last_day_of_9999_is_a_date(save):
    path = save("dta", {"t": [2_936_549.0]}, variable_format={"t": "%td"})
    assert read_table(path)["t"].to_numpy()[0] == np.datetime64("9999-12-31")


@pytest.mark.parametrize(
    ("kind", "shown_as", "per_second"),
    [
        *(("sav", shown_as, 1) for shown_as in ["TIME8", "DTIME12", "MTIME8"]),
        *(("xport", shown_as, 1) for shown_as in ["TIME8", "HHMM5", "E8601TM8"]),
        ("dta", "%tcHH:MM:SS", 1000),
    ],
)
def test_a_duration_does_not_wrap_at_24_hours(kind, shown_as, per_second, save):
    seconds = np.array([3_600, 90_000, -60, 200_000.5])
    columns = {"t": seconds * per_second, "x": [0.5, 1.2, 3.1, 0.7]}
    table = read_table(save(kind, columns, variable_format={"t": shown_as}))
    assert table["t"].dt.total_seconds().tolist() == seconds.tolist()
    with pytest.warns(DataWarning, match="'t'"):
        assert learn_table(table).schema.columns == ("x",)


@pytest.mark.parametrize(
    ("shown_as", "per_day"),
    [
        *((name, 1) for name in ["YEAR4", "MONNAME", "NLDATE20", "EURDFDD10", "QTR", "WEEKU"]),
        *((name, 86_400) for name in ["DTDATE9", "NLDATM", "E8601DN10", "DEUDFDT"]),
    ],
)
def test_sas_dates_in_any_display_format(shown_as, per_day, save):
    columns = {"t": [21_915.0 * per_day], "x": 21_915.0}
    table = read_table(save("xport", columns, variable_format={"t": shown_as, "x": "COMMA8"}))
    assert table.iloc[0].tolist() == [pd.Timestamp("2020-01-01"), 21_915]


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_of_two_members_gives_one_of_them(version, save):
    frames = {"DOSES": pd.DataFrame({"x": [1.5, 2.5]}), "VISITS": pd.DataFrame({"y": list("abc")})}
    first, second = (
        save("xport", frame, table_name=name, file_format_version=version).read_bytes()
        for name, frame in frames.items()
    )
    (path := save("xport", {"x": [0.0]})).write_bytes(first + second[240:])
    with pytest.warns(DataWarning, match="'DOSES', 'VISITS', 'DOSES' is read; `sheet`"):
        assert_frame_equal(read_table(path), frames["DOSES"])
    for sheet in ("VISITS", 2):
        assert_frame_equal(read_table(path, sheet=sheet), frames["VISITS"])
    with pytest.raises(ValueError, match="no `sheet` 'LABS', only 'DOSES', 'VISITS'"):
        read_table(path, sheet="LABS")


def test_a_code_matches_in_single_precision_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    pd.DataFrame({"bmi": np.float32([99.9, 21.5])}).to_parquet(path := tmp_path / "table.parquet")
    expected = pd.DataFrame({"bmi": np.float32([np.nan, 21.5])})
    assert_frame_equal(read_table(path, missing=[99.9]), expected)


def test_a_date_that_is_asked_for_as_text_is_not_its_count_of_days(save):
    path = save("dta", {"t": [21_915, np.nan], "x": 1.0}, variable_format={"t": "%td"})
    for kind in ("text", "category", ["2020-01-01"]):
        column = read_table(path, types={"t": kind})["t"]
        assert (column[0], pd.isna(column[1])) == ("2020-01-01", True)
