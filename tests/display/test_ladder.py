import re

import pandas as pd
import pytest

from pgm_facets.display.ladder import some_rungs
from tests.awkward_models import wide
from tests.oracles import model_on


def nested(facets, nest):
    parents = {"Y1": None} | {f"Y{i + 1}": "Y1" for i in range(1, len(facets))}
    parents |= {column: f"Y{i + 1}" for i, columns in enumerate(facets) for column in columns}
    model = model_on(parents, dict.fromkeys(parents, ("no", "yes")))
    model._nest = tuple(map(tuple, nest))
    return model


def nest_lines(model):
    block = model.summary().split("How the facets nest")[1].split("\n\n")[0]
    return [line for line in block.splitlines() if line.startswith("  ")]


def test_the_summary_shows_which_fine_facets_make_a_broad_one():
    model = nested(["abcd", "ef", "gh"], ["abcdefgh", "abcdef", "abcd", "ab", "cd", "ef", "gh"])
    lines = [re.fullmatch(r"  (.* Y\d)  (.*)", line).groups() for line in nest_lines(model)]
    assert [(joints, "".join(sorted(names.split(", ")))) for joints, names in lines] == [
        ("+-+-+-- Y1", "ab"),
        ("| | `-- Y1", "cd"),
        ("| `---- Y2", "ef"),
        ("`------ Y3", "gh"),
    ]
    assert "finder.model_at(n) or --n-facets n" in " ".join(model.summary().split())


def test_a_ladder_without_merges_has_no_picture():
    assert "model_at" not in nested(["ab"], ["ab"]).summary()
    text = nested(["abc", "de"], ["abc", "ab", "de"]).summary()
    assert "model_at" in text
    assert "nest" not in text


@pytest.mark.parametrize("is_chain", [False, True])
def test_a_hundred_columns_and_fifty_rungs_fit_on_a_screen(is_chain):
    model = wide(n_latents=8, n_columns=100)
    columns = sorted(model.schema.columns, key=model._facets_of)
    groups = [columns]
    for group in groups:
        cut = 2 if is_chain else len(group) // 4 * 2
        groups += [group[:cut], group[cut:]] if len(group) > 2 else []
    model._nest = tuple(map(tuple, sorted(groups, key=len, reverse=True)))
    lines = nest_lines(model)
    assert len(lines) == 24
    assert max(map(len, lines)) <= 100
    assert all("column_" in line for line in lines)


@pytest.mark.parametrize("chosen", [1, 20, 40])
def test_a_few_rungs_stand_for_many(chosen):
    counts = pd.Series(range(1, 41))
    kept = some_rungs(pd.DataFrame({"n_facets": counts, "chosen": counts == chosen}), 7)["n_facets"]
    assert len(kept) == 7
    assert {1, max(chosen - 1, 1), chosen, min(chosen + 1, 40), 40} <= set(kept)
