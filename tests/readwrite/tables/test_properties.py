"""Round trips and mutated input, for the parsers that are our own."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from pgm_facets import read_table
from pgm_facets.readwrite.tables.numbers import parse_number
from pgm_facets.readwrite.tables.options import Options
from pgm_facets.readwrite.tables.reader import TableFile

pytestmark = pytest.mark.filterwarnings("ignore::pgm_facets.DataWarning")
seeded = settings(
    max_examples=150,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)

numbers = st.floats(allow_nan=False, allow_infinity=False)
words = st.text("ab ,;'\"%{}\\?\né中", max_size=6).map(lambda middle: f"w{middle}w")
records = st.lists(st.tuples(st.none() | numbers, st.none() | words, numbers), min_size=1)


def assert_holds(table, rows):
    assert list(table) == ["x", "word", "y"]
    cells = table.astype(object).where(table.notna(), None)
    assert list(cells.itertuples(index=False, name=None)) == rows


@seeded
@given(
    rows=records,
    delimiter=st.sampled_from(",;\t|"),
    line_end=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_delimited_round_trip(rows, delimiter, line_end, encoding, write):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end)
    writer.writerows([("x", "word", "y"), *rows])
    path = write(text.getvalue().encode(encoding))
    assert_holds(read_table(path, types={"word": "text"}, decimal="."), rows)


@seeded
@given(rows=records, is_sparse=st.booleans())
def test_arff_round_trip(rows, is_sparse, write):
    def spell(cell):
        if isinstance(cell, str):
            return "'" + cell.translate({92: r"\\", 39: r"\'", 10: r"\n"}) + "'"
        return "?" if cell is None else repr(cell)

    def line(row):
        if is_sparse:
            return "{" + ",".join(f"{i} {spell(x)}" for i, x in enumerate(row) if x != 0) + "}"
        return ",".join(map(spell, row))

    categories = ",".join(map(spell, ["first", *sorted({row[1] for row in rows} - {None})]))
    header = f"@attribute x real\n@attribute word {{{categories}}}\n@attribute y real\n@data\n"
    assert_holds(read_table(write(header + "\n".join(map(line, rows)), "table.arff")), rows)


@seeded
@given(value=numbers, marks=st.sampled_from([",.", ".,", " ,", "'.", "\u00a0,"]))
def test_number_round_trip(value, marks):
    assert parse_number(f"{value:,}".translate(str.maketrans(",.", marks)), marks[1]) == value


SAMPLES = {
    "table.csv": b'Title\n\n;a;b;c\n0;1,5;"x;y";TRUE\n1;1.200,5;z;NA\n2;5%;Z;false\nTotal;3\n',
    "table.arff": b"@relation r\n@attribute a real\n@attribute 'b c' {x,'y z'}\n@data\n"
    b"1.5,x\n?,'y z' % note\n{0 2,1 x}\n",
}
splices = st.tuples(
    st.integers(0, 110),
    st.integers(0, 12),
    st.binary(max_size=2) | st.text(",;\t\n\r\"'{}%?.-e0 ", max_size=3).map(str.encode),
)


@pytest.mark.parametrize("name", SAMPLES)
@settings(seeded, max_examples=400)
@given(edits=st.lists(splices, min_size=1, max_size=4))
def test_a_mutated_file_is_read_or_refused_by_our_own_message(name, edits, write):
    contents = SAMPLES[name]
    for start, length, insertion in edits:
        contents = contents[:start] + insertion + contents[start + length :]
    try:
        table = read_table(write(contents, name))
    except ValueError as error:
        message = str(error)
    else:
        assert table.size
        assert table.columns.is_unique
        return
    assert message.startswith(("Row ", "Column ", "The "))
    assert "\n" not in message


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_blocks_equal_the_whole_even_if_only_the_last_row_settles_the_notation(
    suffix, tmp_path, monkeypatch
):
    monkeypatch.setattr("pgm_facets.readwrite.tables.source.BLOCK_CELLS", 1)
    table = pd.DataFrame({"x": ["1.250"] * 700 + ["0,5"], "kind": ["a"] * 400 + ["B "] * 301})
    path = tmp_path / f"table{suffix}"
    if suffix == ".csv":
        table.to_csv(path, sep=";", index=False)
    else:
        pytest.importorskip("pyarrow")
        table.to_parquet(path)
    types = {"x": "number", "kind": ["b", "a"]}
    blocks = [block for block, _ in TableFile(path, Options()).stream(types)]
    whole = read_table(path, types=types)
    assert len(blocks) == 4
    assert_frame_equal(pd.concat(blocks, ignore_index=True), whole)
    assert np.unique(whole["x"]).tolist() == [0.5, 1250]
