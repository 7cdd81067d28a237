import gzip
import subprocess
import sys

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from pgm_facets import DataWarning, read_table

pytestmark = pytest.mark.filterwarnings("error")


def csv(table, **options):
    return table.to_csv(**{"index": False, "lineterminator": "\n", **options})


def grouped(table, thousands, decimal):
    marks = str.maketrans(",.", thousands + decimal)
    numbers = table[["income", "visits", "score"]]
    return table.assign(**numbers.map(lambda x: f"{x:,}".translate(marks), na_action="ignore"))


def mixed_line_ends(text):
    ends = ["\n", "\r\n", "\r"]
    return "".join(line + ends[i % 3] for i, line in enumerate(text.splitlines()))


READ_IN_SILENCE = {
    "clean": csv,
    "byte-order mark": lambda t: csv(t).encode("utf-8-sig"),
    "utf-16": lambda t: csv(t, sep="\t").encode("utf-16"),
    "utf-16 with no mark": lambda t: csv(t).encode("utf-16-be"),
    "utf-32": lambda t: csv(t).encode("utf-32"),
    "gzip": lambda t: gzip.compress(csv(t).encode()),
    "tabs": lambda t: csv(t, sep="\t"),
    "bars": lambda t: csv(t, sep="|"),
    "spaces": lambda t: csv(t, sep=" ", na_rep="NA"),
    "decimal commas": lambda t: csv(t, sep=";", decimal=","),
    "excel's hint": lambda t: "sep=;\n" + csv(t, sep=";"),
    "thousands by spaces": lambda t: csv(grouped(t, "\u202f", ","), sep=";"),
    "thousands by apostrophes": lambda t: csv(grouped(t, "'", "."), sep=";"),
    "cr": lambda t: csv(t, lineterminator="\r"),
    "mixed line ends": lambda t: mixed_line_ends(csv(t)),
    "blank lines": lambda t: "\n" + csv(t).replace("\n", "\n\n  \n"),
    "padding": lambda t: csv(t).replace(",", "  ,\u00a0"),
    "padded quotes": lambda t: csv(t, quoting=1).replace(",", " , "),
    "trailing delimiters": lambda t: csv(t).replace("\n", ",,\n"),
    "whole numbers with a point": lambda t: csv(t.astype({"visits": float})),
    **{f"missing as {m}": lambda t, m=m: csv(t, na_rep=m) for m in ("?", "NA", ".", "#N/A")},
}
READ_WITH_A_NOTICE = {
    "cp1252": (lambda t: csv(t).encode("cp1252"), "read as cp1252"),
    "thousands by commas": (lambda t: csv(grouped(t, ",", ".")), "is read as"),
    "thousands by points": (lambda t: csv(grouped(t, ".", ","), sep=";"), "is read as"),
    "title": (lambda t: "Survey, 2024\n\n" + csv(t, sep=";"), "Row 3 is read as the header"),
    "padded title": (lambda t: "Survey,,,,,\n,,,,,\n" + csv(t), "Row 3 is read as the header"),
    "wordy title": (lambda t: "Towns, pay, pets, and more\n" + csv(t), "Row 2 is read as"),
    "comments": (lambda t: "# a, b, c, d, e, f, g\n# h\n" + csv(t), "Row 3 is read as"),
    "rows of delimiters": (lambda t: csv(t).replace("\n", "\n,,,,,\n"), "only empty cells"),
    "footnote": (lambda t: csv(t) + "\nSource: census,,,,,\n", "row 33 .*footer"),
    "total": (lambda t: csv(t) + "Total,5,6,7,,\n", "footer"),
    "repeated header": (lambda t: csv(t[:9]) + csv(t[9:]), "Row 11 repeats the header"),
    "index": (lambda t: csv(t, index=True), "only numbers the rows"),
    "index saved twice": (lambda t: csv(t, index=True, index_label="Unnamed: 0"), "only numbers"),
    "R's row names": (
        lambda t: csv(t.set_axis(t.index + 1), index=True, index_label=False),
        "only numbers the rows",
    ),
    "spelling": (lambda t: csv(t).replace("New York", "new  YORK", 1), "merged.*'New York'"),
}


@pytest.mark.parametrize("variant", READ_IN_SILENCE)
def test_a_variant_equals_the_clean_file(variant, survey, write):
    assert_frame_equal(read_table(write(READ_IN_SILENCE[variant](survey))), survey)


@pytest.mark.parametrize("variant", READ_WITH_A_NOTICE)
def test_a_guess_equals_the_clean_file_and_is_reported(variant, survey, write):
    spoil, notice = READ_WITH_A_NOTICE[variant]
    with pytest.warns(DataWarning, match=notice):
        assert_frame_equal(read_table(write(spoil(survey))), survey)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", ["Besançon", "très élevé", "Straße", "5 €"]),
        ("cp1250", ["Łódź", "Wrocław", "małżeństwo", "średnie"]),
        ("mac_roman", ["Besançon", "très élevé", "Zürich"]),
        ("cp1251", ["Москва", "Новосибирск", "высшее образование", "женский"]),
        ("cp1253", ["Αθήνα", "Θεσσαλονίκη", "γυναίκα", "ανώτατη εκπαίδευση"]),
        ("cp932", ["東京都", "大阪府", "とても満足している", "どちらでもない"]),
        ("gbk", ["北京市", "上海市", "非常满意", "大学本科以上", "这是一个问题"]),
        ("gbk", ["男", "女"]),
        ("gbk", ["Málaga", "Zürich", "北京"]),
        ("gbk", ["北京", "上海"]),
        ("gbk", ["满意", "不满意"]),
        ("cp949", ["남", "여"]),
        ("cp949", ["서울", "부산"]),
        ("cp1252", ["AÇÃO", "NAÇÕES"]),
        ("cp949", ["서울특별시", "부산광역시", "매우 만족한다", "대학교 졸업"]),
    ],
)
def test_code_pages_are_recognised(encoding, words, write):
    path = write("".join(f"{word},x\n" for word in ["answer", *words]).encode(encoding))
    with pytest.warns(DataWarning, match="set `encoding`"):
        assert read_table(path)["answer"].tolist() == words
    assert read_table(path, encoding=encoding)["answer"].tolist() == words


def test_row_names_become_the_index(survey, write):
    survey.index = [f"person {i}" for i in survey.index]
    with pytest.warns(DataWarning, match="read as the index"):
        assert_frame_equal(read_table(write(csv(survey, index=True))), survey)


def test_one_column_with_decimal_commas(write):
    assert read_table(write("height\n1,5\n2\n1,75\n"))["height"].tolist() == [1.5, 2, 1.75]


def test_a_header_with_a_gap_is_not_taken_for_a_title(write):
    table = read_table(write("a,,c\nx,y,z\ny,y,x\nx,z,z\n"))
    assert table.shape == (3, 3)
    assert list(table) == ["a", "column 2", "c"]


def test_repeated_names_are_told_apart(write):
    with pytest.warns(DataWarning, match="Several columns are named 'a'"):
        assert list(read_table(write("a,a,a (2)\n1,2,3\n"))) == ["a", "a (3)", "a (2)"]


def test_a_file_without_a_header_loses_no_row(write):
    path = write("5.1,3.5,setosa\n4.9,3.1,setosa\n")
    with pytest.raises(ValueError, match=r"Row 1 holds numbers.*`header_row`"):
        read_table(path)
    assert read_table(path, header_row=0)["column 1"].tolist() == [5.1, 4.9]


def test_one_number_in_the_header_is_pointed_out(write):
    with pytest.warns(DataWarning, match=r"Row 1 holds numbers \('5\.1'\)"):
        read_table(write("red,small,5.1\nblue,big,4.9\n"))


def test_commas_in_every_line_do_not_outvote_the_semicolons(write):
    with pytest.warns(DataWarning, match="as a title"):
        table = read_table(write("Bonn, 2024\nname;size, m;age\nx;1,5;3\ny;2,5;4\n"))
    assert table["size, m"].tolist() == [1.5, 2.5]


def test_answers_that_look_like_decimal_commas_are_pointed_out(write):
    with pytest.warns(DataWarning, match="'ticked', commas are read as decimal marks"):
        read_table(write("size\tticked\n1.5\t1,2\n2.5\t3\n"))


def test_years_are_column_names(write):
    assert list(read_table(write("land,2019,2020\nPeru,4,7\n"))) == ["land", "2019", "2020"]


def test_options_settle_the_layout(write):
    path = write("x:y\na:b\ncm:kg\n1.5:2\n2.5:3\n")
    table = read_table(path, header_row=2, skip_rows=[3], delimiter=":")
    assert_frame_equal(table, pd.DataFrame({"a": [1.5, 2.5], "b": [2, 3]}))


def test_short_rows_are_kept_and_named(write):
    with pytest.warns(DataWarning, match="Row 3 has 2 cells"):
        assert read_table(write("a,b,c\n1,2,3\n4,5\n"))["c"].isna().tolist() == [False, True]


def test_stray_quotes_that_swallow_rows_are_named(write):
    with pytest.warns(DataWarning, match="from row 2 to row 3"):
        read_table(write('a,b\n1,"x\n2,y"\n3,z\n'))


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("", "is empty"),
        ("a,b\n", "no rows"),
        ("<html><table>", "HTML, XML or JSON"),
        ("a,b\n1,2\n3,4\n5,6,7\n", "Row 4 has 3 cells but the header has 2"),
        ('a,b\n1,"x\n2,y\n', "Row 2 .*never closed"),
        ("a,b\n1,2\n3,\0\n", "Row 3 holds a zero byte"),
        (b"\x89PNG\r\n\x1a\n" + bytes(50), "not text"),
        ("a\né\nü\n".encode() + b"caf\xe9\n", "UTF-8 except for 'caf"),
        (gzip.compress(b"a,b\n" + b"1,2\n" * 99)[:-9], "gzip file is damaged"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_damage_is_named(contents, message, write):
    with pytest.raises(ValueError, match=message):
        read_table(write(contents))


def test_a_wrong_encoding_or_path_is_named(write, tmp_path):
    path = write("a\nb\né\n".encode("cp1252"))
    with pytest.raises(ValueError, match="row 3 is not utf-8"):
        read_table(path, encoding="utf-8")
    with pytest.raises(ValueError, match="'klingon' is unknown"):
        read_table(path, encoding="klingon")
    with pytest.raises(FileNotFoundError, match=r"no file .*absent\.csv"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(ValueError, match="is a folder"):
        read_table(tmp_path)


def test_limits_on_width_and_line_length(write):
    with pytest.raises(ValueError, match="more than 50,000 columns"):
        read_table(write(",".join(f"c{i}" for i in range(50_001))))
    with pytest.raises(ValueError, match="Row 2 is longer than the limit"):
        read_table(write(b"a\n" + b"x" * 10_000_001))


def test_reading_needs_no_pgmpy(write):
    script = (
        "import sys, pgm_facets; pgm_facets.read_table(sys.argv[1]); print('pgmpy' in sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", script, write("a\n1\n")], text=True)
    assert output.strip() == "False"
