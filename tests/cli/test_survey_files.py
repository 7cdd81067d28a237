"""`predict` takes the same raw file as the fit, with no flag."""

import argparse

import numpy as np
import pandas as pd
import pytest

from pgm_facets import FacetFinder
from pgm_facets.cli import reading, training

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


def read(*words):
    parser = argparse.ArgumentParser()
    reading.add_data_arguments(parser)
    training.add_training_arguments(parser)
    return training.read_training(parser.parse_args(["raw.csv", "--missing", "refused", *words]))


def test_the_model_remembers_how_its_file_was_read(command, export):
    data = read("-7", "--ignore", "size").data
    model = FacetFinder(n_jobs=1, random_state=0).fit(data).model_
    assert model.column_labels["spend"] == "What do you spend?"
    assert "travel: Bus" in model.schema.columns
    model.save("model.json")
    assert command("predict model.json raw.csv --out clusters.csv").status == 0
    assert (
        pd.read_csv("clusters.csv").to_numpy().tolist() == model.predict(data).to_numpy().tolist()
    )


def test_ordinal_names_columns_and_may_give_their_levels(command, export):
    ordinal = read("--ordinal", "member", "size=tall,grande,venti").ordinal
    assert ordinal == {"member": None, "size": ["tall", "grande", "venti"]}
    with pytest.raises(ValueError, match="Did you mean 'size'"):
        read("--ordinal", "sise")
