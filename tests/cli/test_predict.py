import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pgm_facets import LatentTreeModel, Pouch
from tests.oracles import model_on, small_model

PREDICT = "predict model.json rows.csv --out out.csv"


@pytest.fixture
def model(tmp_path):
    model = small_model()
    model.save(tmp_path / "model.json")
    return model


@pytest.fixture
def rows(model, tmp_path, monkeypatch):
    """Rows enough for three blocks, saved as rows.csv."""
    monkeypatch.setattr("pgm_facets.readwrite.tables.source.BLOCK_CELLS", 1)
    rows = model.simulate(450, seed=0)
    rows.loc[::7, "a"] = rows.loc[::5, "v"] = np.nan
    rows.to_csv(tmp_path / "rows.csv", index=False)
    return rows


def written():
    return pd.read_csv("out.csv", dtype=str, keep_default_na=False)


def assert_clusters_of(model, rows):
    expected = model.predict(rows, blank_unanswered=True).astype(object).fillna("")
    assert written()[list(model.facets)].values.tolist() == expected.values.tolist()


def test_ids_clusters_and_probabilities(command, model, rows):
    ids = [f"{i:04}" for i in range(len(rows) - 1)] + ["NA"]
    rows.assign(id=ids, extra="x").iloc[:, ::-1].to_csv("rows.csv", index=False)
    result = command(f"{PREDICT} --keep id --probabilities")
    assert result.status == 0
    assert "450 rows" in result.err
    assert list(written())[:5] == ["id", "Y1", "Y2", "P(Y1=C1)", "P(Y1=C2)"]
    assert written()["id"].tolist() == ids
    assert_clusters_of(model, rows)
    assert_allclose(written().iloc[:, 3:].astype(float), model.predict_probability(rows))


def test_a_messy_file_gives_the_clean_files_clusters(command, model, rows):
    messy = rows.rename(columns={"u": " U "}).astype({"v": float}).fillna({"a": -99})
    text = messy.to_csv(sep=";", decimal=",", na_rep="?").replace("yes", "YES ")
    Path("rows.csv").write_text("Wave 2\n\n" + text, encoding="utf-16")
    assert command(f"{PREDICT} --missing -99").status == 0
    assert_clusters_of(model, rows)


def test_parquet(command, model, rows):
    pytest.importorskip("pyarrow")
    ids = pd.array([2**62 + i for i in range(len(rows) - 1)] + [None], "Int64")
    rows.assign(id=ids).to_parquet("rows.parquet", row_group_size=170)
    command("predict model.json rows.parquet --out out.csv --keep id")
    assert_clusters_of(model, rows)
    assert written()["id"].tolist() == [*map(str, ids[:-1]), ""]


def test_the_file_is_never_held_whole(command, rows, monkeypatch):
    monkeypatch.setattr("pgm_facets.readwrite.tables.limits.MAX_CELLS", 1)
    predict, lengths = LatentTreeModel.predict, []
    monkeypatch.setattr(
        LatentTreeModel, "predict", lambda m, x, **k: lengths.append(len(x)) or predict(m, x, **k)
    )
    assert command(PREDICT).status == 0
    assert lengths == [200, 200, 50]


@pytest.mark.parametrize(
    ("states", "cells"),
    [
        (["01", "1", "001"], ["01", "1", "001"]),
        (["1", "2"], ["1.0", "02"]),
        ([1, 2], ["01", "2.0"]),
        ([False, True], ["FALSE", "true"]),
        (["NA", "None"], ["NA", "None"]),
    ],
)
def test_cells_match_the_models_categories(states, cells, command):
    model = model_on({"Y1": None, "u": "Y1"}, {"Y1": ["C1", "C2"], "u": states})
    model.save("model.json")
    Path("rows.csv").write_text("\n".join(["u", *cells]))
    assert "warning" not in command(f"{PREDICT} --probabilities").err
    expected = model.predict_probability(pd.DataFrame({"u": states}))
    assert_allclose(written().iloc[:, 1:].astype(float), expected)


def test_columns_named_by_numbers(command):
    model = model_on({"Y1": None, Pouch([0, 1]): "Y1"}, {"Y1": ["C1", "C2"]})
    model.save("model.json")
    rows = model.simulate(20, seed=0)
    rows.to_csv("rows.csv", index=False)
    command(PREDICT)
    assert_clusters_of(model, rows)


def test_new_categories_are_reported_once_and_empty_rows_keep_their_place(command, model, rows):
    odd = rows.astype({"u": object})
    odd.loc[[1, 300], "u"] = "maybe"
    odd.loc[[2, 449]] = rows.loc[[2, 449]] = rows.loc[[1, 300], "u"] = np.nan
    odd.to_csv("rows.csv", index=False)
    warning, blanks, _ = command(PREDICT).err.splitlines()
    assert blanks.endswith("2 for 'Y1', 2 for 'Y2'. Their clusters are left blank.")
    assert warning.startswith("warning: Column 'u', row 3: 'maybe' is not one of its categories")
    assert warning.endswith("(2 cells)")
    assert_clusters_of(model, rows)
    assert written().loc[[2, 449], "Y1"].tolist() == ["", ""]


def test_formulas_stay_text(command):
    model = model_on({"=Y": None, Pouch("a"): "=Y"}, {"=Y": ["@low", "@high"]})
    model.save("model.json")
    ids = ["=1+1", "+a", "-1-1", "@SUM(A1)", "-5", "a=b"]
    pd.DataFrame({"+id": ids, "a": 0.5}).to_csv("rows.csv", index=False)
    command(f"{PREDICT} --keep +id")
    header, *records = csv.reader(Path("out.csv").read_text().splitlines())
    assert header == ["'+id", "'=Y"]
    assert [kept for kept, _ in records] == ["'=1+1", "'+a", "'-1-1", "'@SUM(A1)", "-5", "a=b"]
    assert all(cluster.startswith("'@") for _, cluster in records)


def test_a_failure_in_the_last_block_leaves_the_old_output_whole(command, rows, tmp_path):
    rows.astype({"c": object}).assign(c=[*rows["c"][:-1], "oops"]).to_csv("rows.csv", index=False)
    Path("out.csv").write_text("old")
    assert command(PREDICT).failed_with("rows.csv: Column 'c', row 451: 'oops' is not a number")
    assert Path("out.csv").read_text() == "old"
    assert {path.name for path in tmp_path.iterdir()} == {"model.json", "rows.csv", "out.csv"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{PREDICT} --out rows.csv", "would overwrite an input"),
        (f"{PREDICT} --out model.json", "would overwrite an input"),
        (f"{PREDICT} --out out.xlsx", "would be a CSV file"),
        (f"{PREDICT} --keep name", "no column 'name'"),
        (f"{PREDICT} --keep Y1", "also the name of a facet"),
        ("predict model.json people.csv --out out.csv", "people.csv: The table has no column 'a'"),
        ("predict rows.csv model.json --out out.csv", "the name of a model file must end in"),
        ("predict absent.json rows.csv --out out.csv", "absent.json: No such file"),
    ],
)
def test_mistakes_are_named(line, message, command, rows, people):
    assert command(line).failed_with(message)
    assert not Path("out.csv").exists()


def test_scores_on_the_gradients(command, crabs):
    crabs.save("model.json")
    rows = crabs.simulate(20, seed=0)
    rows.to_csv("rows.csv", index=False)
    assert command(f"{PREDICT} --scores").status == 0
    assert list(written()) == ["size", "species", "sex", "score(size)"]
    assert_allclose(written()["score(size)"].astype(float), crabs.predict_scores(rows)["size"])
    crabs._verdicts["size"] = crabs._verdicts["sex"]
    crabs.save("model.json")
    assert "No facet is a gradient" in command(f"{PREDICT} --scores").err
