from pathlib import Path

import numpy as np
import pytest
from pgmpy.factors.discrete import TabularCPD

from pgm_facets import ConditionalGaussianCPD, LatentTreeModel, Pouch


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference models beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the data folder ../shared")
    return folder


@pytest.fixture
def shoppers():
    """`spend` has three clusters along income and basket; the weaker `taste` hangs on it."""
    spend, taste = ["thrifty", "plain", "lavish"], ["tea", "coffee"]
    states = {"spend": spend, "taste": taste, "drink": ["tea", "coffee", "water"], "milk": [0, 1]}
    money, age = Pouch("income", "basket"), Pouch("age")

    def table(name, parent, rows):
        names = {key: states[key] for key in (name, parent) if key}
        given = ([parent], [len(rows)]) if parent else (None, None)
        return TabularCPD(name, len(rows[0]), np.transpose(rows), *given, state_names=names)

    edges = [("spend", "taste"), ("spend", money), ("spend", age)]
    model = LatentTreeModel([*edges, ("taste", "drink"), ("taste", "milk")], ["taste", "spend"])
    means, covariance = [[1000, 10], [2000, 20], [5000, 30]], [[200**2, 200], [200, 3**2]]
    model.add_cpds(
        table("spend", None, [[0.5, 0.4, 0.1]]),
        table("taste", "spend", [[0.6, 0.4], [0.5, 0.5], [0.3, 0.7]]),
        table("drink", "taste", [[0.9, 0.05, 0.05], [0.05, 0.9, 0.05]]),
        table("milk", "taste", [[0.15, 0.85], [0.8, 0.2]]),
        ConditionalGaussianCPD(money, means, [covariance] * 3, ["spend"], {"spend": spend}),
        ConditionalGaussianCPD(age, [[40]] * 3, [[[100]]] * 3, ["spend"], {"spend": spend}),
    )
    return model
