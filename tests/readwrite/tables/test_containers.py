"""Tables inside something else: archives, compressed files, and folders of Parquet parts."""

import bz2
import gc
import lzma
import tempfile
import zipfile

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from pgm_facets import DataWarning, read_table
from pgm_facets.readwrite.tables import containers

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")
pytestmark = pytest.mark.filterwarnings("error")

CSV = "x,y\n1,a\n2,b\n"
TABLE = pd.DataFrame({"x": [1, 2], "y": ["a", "b"]})


@pytest.fixture
def zipped(tmp_path):
    def zipped(files):
        with zipfile.ZipFile(path := tmp_path / "export.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        return path

    return zipped


def test_the_one_table_of_an_archive_is_read_and_no_copy_is_left(zipped, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    files = {"out/": "", "out/a.CSV": CSV, "__MACOSX/out/._a.CSV": b"\0\5", "README.txt": "Hello"}
    assert_frame_equal(read_table(zipped(files)), TABLE)
    assert_frame_equal(read_table(zipped({"../../data": CSV})), TABLE)
    assert_frame_equal(read_table(zipped({"a.parquet": TABLE.to_parquet()})), TABLE)
    gc.collect()
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["export.zip", "scratch"]


def test_sheet_chooses_a_file_of_an_archive_or_a_sheet_of_its_one_workbook(zipped, tmp_path):
    pytest.importorskip("openpyxl")
    path = zipped({"labels.csv": "name\nx\n", "answers.csv": CSV})
    with pytest.raises(ValueError, match=r"holds 'labels.csv', 'answers.csv'; name one as `sheet`"):
        read_table(path)
    assert_frame_equal(read_table(path, sheet="answers.csv"), TABLE)
    TABLE.to_excel(tmp_path / "book.xlsx", sheet_name="Answers", index=False)
    path = zipped({"book.xlsx": (tmp_path / "book.xlsx").read_bytes()})
    assert_frame_equal(read_table(path, sheet="Answers"), TABLE)


def test_an_archive_that_cannot_be_read_says_why(zipped, monkeypatch):
    with pytest.raises(ValueError, match="holds no file"):
        read_table(zipped({}))
    with pytest.raises(ValueError, match="OpenDocument"):
        read_table(zipped({"mimetype": "", "content.xml": ""}))
    (path := zipped({"a.csv": CSV})).write_bytes(path.read_bytes()[:50])
    with pytest.raises(ValueError, match=r"damaged.*zip archive"):
        read_table(path)
    monkeypatch.setattr(containers, "MAX_UNPACKED_BYTES", 5)
    with pytest.raises(ValueError, match=r"'a\.csv' unpacks to more than the limit"):
        read_table(zipped({"a.csv": CSV}))


@pytest.mark.parametrize("module", [bz2, lzma])
def test_compressed_text(module, write):
    assert_frame_equal(read_table(write(module.compress(CSV.encode()))), TABLE)
    with pytest.raises(ValueError, match="damaged"):
        read_table(write(module.compress(CSV.encode())[:-9]))


def test_excels_escapes_are_the_characters_that_they_stand_for(tmp_path):
    pytest.importorskip("openpyxl")
    cells = {"way_x000D_": ["Car_x000D_", "Car", "On_x000D_\nfoot", "a_x0041_"], "n": "1_x000d_"}
    pd.DataFrame(cells).to_excel(tmp_path / "book.xlsx", index=False)
    expected = {"way": ["Car", "Car", "On\nfoot", "a_x0041_"], "n": [1] * 4}
    assert read_table(tmp_path / "book.xlsx").to_dict("list") == expected


def save_parts(folder, parts):
    for name, part in parts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        pq.write_table(pa.table(part), folder / name)
    return folder


def test_every_subfolder_is_read_once_unless_it_is_hidden(tmp_path):
    names = ["0.parquet", "late/0.parquet", "wave=2/more/0.parquet", "_temporary/0.parquet"]
    save_parts(tmp_path, {name: {"x": [i]} for i, name in enumerate(names)})
    (tmp_path / "late" / "loop").symlink_to(tmp_path)
    with pytest.warns(DataWarning, match="subfolders 'late', 'wave=2/more' are read"):
        table = read_table(tmp_path)
    assert_frame_equal(table, pd.DataFrame({"x": [0, 1, 2], "wave": [np.nan, np.nan, 2]}))


@pytest.mark.parametrize(
    ("name", "log"),
    [
        ("Delta Lake", "_delta_log/0.json"),
        ("Hudi", ".hoodie/hoodie.properties"),
        ("Iceberg", "metadata/v1.metadata.json"),
    ],
)
def test_a_table_whose_parts_hold_deleted_rows_is_refused(name, log, tmp_path):
    folder = save_parts(tmp_path / "table", {"year=2024/0.parquet": {"x": [1]}})
    (folder / log).parent.mkdir()
    (folder / log).write_text("{}")
    for path in (tmp_path, folder, folder / "year=2024"):
        with pytest.raises(ValueError, match=f"table of {name}, whose parts include deleted"):
            read_table(path)


@pytest.mark.parametrize("empty_part", [0, 2])
@pytest.mark.parametrize(
    "nothing", [pa.nulls(1), pa.array(pd.Categorical([None])), pa.array(pd.Categorical([np.nan]))]
)
def test_a_column_that_is_all_null_in_one_part_keeps_its_type(nothing, empty_part, tmp_path):
    size = pd.Categorical(["L", "S"], ["S", "L"], ordered=True)
    full = pd.DataFrame({"size": size, "mass": [0.5, 1.5]})
    empty = {"size": nothing, "mass": pa.nulls(1)}
    table = read_table(save_parts(tmp_path, {f"{empty_part}.parquet": empty, "1.parquet": full}))
    assert len(table) == 3
    assert_frame_equal(table.dropna(ignore_index=True), full)


def test_labels_in_pyarrows_own_metadata_are_kept(tmp_path):
    frame = TABLE.copy()
    frame.attrs["column_labels"] = {"x": "How many?"}
    arrow = pa.Table.from_pandas(frame)
    if "attributes" not in arrow.schema.pandas_metadata:
        pytest.skip("this pyarrow does not save attrs")
    pq.write_table(arrow, tmp_path / "table.parquet")
    assert read_table(tmp_path / "table.parquet").attrs == frame.attrs
