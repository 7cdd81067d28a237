"""Small surveys, and what is said of them."""

import numpy as np
import pandas as pd
from numpy.testing import assert_array_equal

from pgm_facets.data.messages import collecting_warnings
from pgm_facets.data.table import encode_table, learn_table

AGREEMENT = np.array(["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"])
GERMAN = np.array(["Gar nicht", "Eher nicht", "Teils, teils", "Eher", "Voll"])


def items(n_rows=400, seed=0, blocks="ab", size=5):
    """Answers from 1 to 5. Each block of columns follows two classes of its own."""
    rng, columns = np.random.default_rng(seed), {}
    for block in blocks:
        centres = 2.2 + 1.6 * rng.integers(2, size=n_rows)
        for j in range(1, size + 1):
            columns[f"{block}{j}"] = np.clip(np.rint(rng.normal(centres, 0.9)), 1, 5).astype(int)
    return pd.DataFrame(columns)


def worded(frame, words=AGREEMENT):
    return frame.map(lambda answer: str(words[answer - 1]))


def learn(frame, **options):
    """The table of a survey, and all that is said of it. Later rows must be treated alike."""
    with collecting_warnings() as said:
        table = learn_table(frame, **{"as_survey": True} | options)
    with collecting_warnings():
        assert_array_equal(encode_table(frame, table.schema).cells, table.cells)
    return table, " ".join(said)


def cells_of(table, name):
    return table.cells[table.schema.columns.index(name)]
