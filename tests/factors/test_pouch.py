import pickle

import pandas as pd
import pytest

from pgm_facets import Pouch


def test_every_spelling_gives_the_same_node():
    spellings = [Pouch("a", "b"), Pouch(["a", "b"]), Pouch(pd.Index(["a", "b"]))]
    assert len({*spellings, pickle.loads(pickle.dumps(spellings[0]))}) == 1
    assert Pouch("ab").variables == ("ab",)
    assert Pouch("a", "b") != Pouch("b", "a")
    assert Pouch("a") != "a"


def test_is_immutable():
    with pytest.raises(AttributeError):
        Pouch("a").variables = ("b",)


def test_sorts_among_names():
    assert sorted(["Y", Pouch("b"), "A", Pouch("a")]) == ["A", Pouch("a"), Pouch("b"), "Y"]


@pytest.mark.parametrize(
    ("columns", "message"), [([], "at least one"), (["a", "a"], "'a'"), ({"a", "b"}, "a list")]
)
def test_refuses_bad_columns(columns, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Pouch(columns)
