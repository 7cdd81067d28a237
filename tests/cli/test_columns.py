from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pgm_facets import LatentTreeModel
from tests.data.surveys import AGREEMENT, GERMAN, items, worded

QUICK = "--effort 1 --jobs 1"


@pytest.fixture
def survey(command):
    rng, answers = np.random.default_rng(0), items(200, blocks="a")
    frame = worded(answers).assign(
        total=answers.sum(axis=1),
        pay=rng.normal(50, 9, 200).round(1),
        w=rng.uniform(1, 2, 200).round(2),
        truth=rng.integers(2, size=200),
    )
    frame = frame.join(pd.get_dummies(rng.choice(["desk", "shop", "van"], 200), prefix="job"))
    frame.loc[::2, "a1"] = worded(answers, GERMAN)["a1"]
    frame.to_csv("survey.csv", index=False)
    return frame


def edit(**rows):
    codebook = pd.read_csv("survey-codebook.csv", dtype=str, index_col=0, sep=None, engine="python")
    for name, cells in rows.items():
        codebook.loc[name, list(cells)] = list(cells.values())
    codebook.to_csv("survey-codebook.csv", sep=";")


def test_an_unedited_codebook_gives_the_same_model_file(command, survey):
    assert command("columns survey.csv").status == 0
    for name, flags in (("plain", ""), ("told", "--codebook survey-codebook.csv")):
        assert command(f"fit survey.csv --out {name}.json {QUICK} {flags}").status == 0
    assert Path("plain.json").read_text() == Path("told.json").read_text()
    assert command("columns survey.csv").failed_with("Add --overwrite")


def test_find_and_predict_follow_the_codebook(command, survey):
    command("columns survey.csv --ignore truth --weights w")
    joins = " | ".join(map("{} = {}".format, GERMAN, AGREEMENT))
    edit(a1={"type": "ordinal", "order": "", "join": joins}, pay={"missing": "refused"})
    edit(total={"role": "ignore"})
    survey.assign(pay=["refused", *survey["pay"][1:]]).to_csv("survey.csv", index=False)
    result = command(f"find survey.csv --codebook survey-codebook.csv --compare truth {QUICK}")
    assert result.status == 0, result.err
    model = LatentTreeModel.load("survey-model.json")
    assert model.schema.columns == ("a1", "a2", "a3", "a4", "a5", "pay", "job")
    assert model.states["a1"] == list(AGREEMENT)
    result = command("predict survey-model.json survey.csv --out again.csv --probabilities")
    assert "warning" not in result.err
    written = pd.read_csv("again.csv").filter(like="P(")
    expected = model.predict_probability(pd.read_csv("survey.csv"))
    np.testing.assert_allclose(written, expected)


def test_a_slip_names_its_row_in_the_file(command, survey):
    Path("book.csv").write_text("My notes\n\ncolumn,role,label\na1,model,Start Date\n\npay,drop,\n")
    assert command("find survey.csv --codebook book.csv").failed_with("row 6 ('pay'): the role")
