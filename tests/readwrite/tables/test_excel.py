import datetime
import sys
import zipfile

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from pgm_facets import DataWarning, read_table

openpyxl = pytest.importorskip("openpyxl")
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_a_table_anywhere_on_the_sheet_equals_the_clean_one(survey, tmp_path):
    survey.to_excel(tmp_path / "book.xlsx", index=False, startrow=3, startcol=2)
    assert_frame_equal(read_table(tmp_path / "book.xlsx"), survey)


def test_the_old_format(tmp_path):
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, row in enumerate([["a", "b", "c"], [1.5, "x", True], [2, " y ", False]]):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    book.save(tmp_path / "book.xls")
    expected = pd.DataFrame({"a": [1.5, 2], "b": ["x", "y"], "c": [True, False]})
    assert_frame_equal(read_table(tmp_path / "book.xls"), expected)


def test_real_numbers_are_never_ambiguous_beside_typed_ones(workbook):
    day = datetime.datetime(2024, 3, 1)
    with pytest.warns(DataWarning, match="'typed', commas are read as decimal marks"):
        table = read_table(workbook(data=[["real", "typed", "day"], [1.234, "2,5", day]]))
    assert table.iloc[0].tolist() == [1.234, 2.5, "2024-03-01"]


def test_a_stray_word_has_the_sheets_row_number(workbook):
    rows = [["Title"], [], ["a", "b"], [1.5, 1], [], [2.5, 2], ["oops", 3]]
    with pytest.raises(ValueError, match="Column 'a', row 7: 'oops'"):
        read_table(workbook(data=rows))


def test_choosing_a_sheet(workbook):
    path = workbook(notes=[["Read me"], ["first"]], one=[["a", "b"], [1, 2]], two=[["c"], [3]])
    with pytest.warns(DataWarning, match="'one' is read; `sheet`"):
        assert list(read_table(path)) == ["a", "b"]
    assert list(read_table(path, sheet="two")) == list(read_table(path, sheet=3)) == ["c"]
    with pytest.raises(ValueError, match="no `sheet` 'three', only 'notes', 'one', 'two'"):
        read_table(path, sheet="three")


def test_a_truncated_workbook_is_called_damaged(workbook, write):
    with pytest.raises(ValueError, match="damaged"):
        read_table(write(workbook(data=[["a"], [1]]).read_bytes()[:900], "cut.xlsx"))


def test_the_limit_on_unpacked_size(workbook, monkeypatch):
    monkeypatch.setattr("pgm_facets.readwrite.tables.excel.MAX_UNPACKED_BYTES", 100)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        read_table(workbook(data=[["a"], [1]]))


def test_a_missing_extra_says_how_to_install_it(workbook, monkeypatch):
    path = workbook(data=[["a"], [1]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"pip install openpyxl.*\[excel\]"):
        read_table(path)


def test_an_xls_that_embeds_a_zip(tmp_path):
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("data")
    for row, cell in enumerate(["size", 1.5, 2.5]):
        sheet.write(row, 0, cell)
    book.save(path := tmp_path / "table.xls")
    with zipfile.ZipFile(path, "a") as theme:  # where Excel keeps its colours
        theme.writestr("theme.xml", "<theme/>")
    assert zipfile.is_zipfile(path)
    assert read_table(path)["size"].tolist() == [1.5, 2.5]
