"""`predict` and `report` take the same raw file as `find`, with no flag."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pgm_facets import LatentTreeModel, read_table

pytestmark = pytest.mark.filterwarnings("ignore::pgm_facets.DataWarning")


@pytest.fixture
def export(tmp_path):
    """Save raw.csv as a survey tool would; return each row's group."""
    rng = np.random.default_rng(0)
    group = np.arange(150) % 2
    chosen = rng.random((150, 4)) < np.where(group[:, None] == [0, 0, 1, 1], 0.9, 0.2)
    spend = rng.normal(30 + 40 * group, 4).round(1).astype(object)
    spend[:6] = [999, 999, 999, "refused", -7, 7100]
    table = pd.DataFrame(
        {
            "spend": spend,
            "travel": [";".join(np.array(["Bus", "Tram", "Car", "Van"])[row]) for row in chosen],
            "member": np.where(chosen[:, 0] ^ (rng.random(150) < 0.1), "Yes", ""),
            "size": rng.choice(["tall", "grande", "venti"], 150),
        }
    )
    extra = [["What do you spend?", "Travel", "Member", "Size"], ['{"ImportId":"QID"}'] * 4]
    pd.concat([pd.DataFrame(extra, columns=table.columns), table]).to_csv(
        tmp_path / "raw.csv", index=False
    )
    return group


def test_the_model_remembers_how_its_file_was_read(command, export):
    result = command("find raw.csv --missing refused -7 --ordinal size=tall,grande,venti --jobs 1")
    assert "predict and report need" not in result.err
    model = LatentTreeModel.load("raw-model.json")
    assert model.column_labels["spend"] == "What do you spend?"
    assert "travel: Bus" in model.schema.columns
    assert model.schema.states["size"] == ("tall", "grande", "venti")
    found = pd.read_csv("raw-clusters.csv", index_col="row")
    assert found.index[0] == 4
    data = read_table("raw.csv", missing=["refused", -7])
    assert found.to_numpy().tolist() == model.predict(data).to_numpy().tolist()

    assert command("predict raw-model.json raw.csv --out clusters.csv").status == 0
    assert pd.read_csv("clusters.csv").equals(found.reset_index(drop=True))
    assert command("report raw-model.json raw.csv --out report.html").status == 0
    assert "What do you spend?" in Path("report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("suffix", ["json", "bif"])
def test_fit_remembers_the_missing_codes_too(suffix, command, export):
    command(f"fit raw.csv --missing refused -7 999 7100 --effort 1 --out model.{suffix}")
    assert command(f"predict model.{suffix} raw.csv --out clusters.csv").status == 0


def test_an_unknown_ordinal_column_is_named(command, export):
    result = command("find raw.csv --missing refused --ordinal sise")
    assert "Did you mean 'size'" in result.err


def test_the_advice_to_list_a_column_as_categorical_works(command, export):
    assert (
        "To keep it whole, list it in --categorical" in command("find raw.csv --ignore spend").err
    )
    result = command("find raw.csv --ignore spend --overwrite --categorical travel")
    assert "'travel'" not in result.err
    assert "travel" in LatentTreeModel.load("raw-model.json").schema.states
