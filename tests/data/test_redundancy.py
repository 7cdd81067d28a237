import numpy as np
import pandas as pd
import pytest

from pgm_facets.data.messages import DataWarning, collecting_warnings
from pgm_facets.data.table import learn_table

pytestmark = pytest.mark.filterwarnings("error")


def noise(n_rows, n_columns):
    values = np.random.default_rng(0).normal(size=(n_rows, n_columns))
    return pd.DataFrame(values).add_prefix("v")


def findings(frame, **options):
    with pytest.warns(DataWarning, match="Redundant columns are kept"):
        schema = learn_table(frame, **options).schema
    assert schema.columns == tuple(frame.columns)
    return {name: note.split("; ")[1] for name, note in schema.remarks.items()}


def test_duplicates_of_either_type():
    frame = noise(30, 2).assign(text=list("abc") * 10)
    frame.iloc[3] = None
    assert findings(frame.assign(again=frame.v1, text_again=frame.text)) == {
        "again": "a duplicate of 'v1'",
        "text_again": "a duplicate of 'text'",
    }


@pytest.mark.parametrize("n_rows", [30, 6000])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_collinear_columns_name_their_sources(n_rows, dtype):
    frame = noise(n_rows, 5)
    frame.iloc[::7, 1] = np.nan
    frame.insert(2, "scaled", 32 - 1.8 * frame.v0)
    frame["total"] = frame.v1 + 3 * frame.v4
    assert findings(frame.astype(dtype)) == {
        "scaled": "a rescaling of 'v0'",
        "total": "a linear function of 'v1', 'v4'",
    }


def test_units_and_offsets_do_not_matter():
    frame = noise(100, 3)
    frame = frame.assign(total=frame.v0 + frame.v1) * [1e-100, 1, 1e100, 1] + [0, 1e9, 0, 0]
    assert findings(frame) == {"total": "a linear function of 'v0', 'v1'"}


def test_strong_correlation_is_not_collinearity():
    frame = noise(500, 2)
    assert not learn_table(frame.assign(v1=frame.v0 + 0.001 * frame.v1)).schema.remarks


@pytest.mark.parametrize("shape", [(2, 5), (3, 500), (20, 2000), (50, 50), (51, 50), (62, 50)])
def test_few_rows_do_not_make_columns_collinear(shape):
    assert not learn_table(noise(*shape)).schema.remarks


@pytest.mark.parametrize("shape", [(2, 5), (15, 30)])
def test_nor_do_few_rows_repeated(shape):
    with collecting_warnings():  # of the duplicate rows
        assert not learn_table(pd.concat([noise(*shape)] * 20)).schema.remarks


def test_a_rescaled_column_is_found_with_fewer_rows_than_columns():
    frame = noise(20, 300)
    assert findings(frame.assign(inches=frame.v7 / 2.54)) == {"inches": "a rescaling of 'v7'"}


def test_one_exception_among_many_rows_clears_a_column():
    frame = noise(50_000, 2)
    frame["v1"] = 2 * frame.v0
    frame.loc[123, "v1"] = 50
    assert not learn_table(frame).schema.remarks
    assert findings(frame, sample_weight=frame.index != 123) == {"v1": "a rescaling of 'v0'"}
