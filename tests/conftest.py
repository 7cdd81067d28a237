from pathlib import Path

import numpy as np
import pytest
from pgmpy.factors.discrete import TabularCPD

from pgm_facets import ConditionalGaussianCPD, LatentTreeModel, Pouch
from pgm_facets.factors.tabular import tabular_cpd
from pgm_facets.models.graph import SHAPE, UNRELATED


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


@pytest.fixture
def patients():
    """Two facets, a skewed column behind a shape latent, and two columns that follow neither."""
    states = {"health": ["C1", "C2"], "means": ["C1", "C2"], "S1": ["C1", "C2", "C3"], "U": ["C1"]}
    states |= {"pain": ["no", "yes"], "pills": ["no", "yes"], "owner": ["no", "yes"]}
    states |= {"region": ["north", "south", "west"]}
    cpds = [
        tabular_cpd(name, parent, np.array(rows), states)
        for name, parent, rows in [
            ("health", None, [[0.7, 0.3]]),
            ("means", "health", [[0.6, 0.4], [0.4, 0.6]]),
            ("S1", "health", [[0.7, 0.25, 0.05], [0.1, 0.4, 0.5]]),
            ("U", "health", [[1.0], [1.0]]),
            ("pain", "health", [[0.9, 0.1], [0.2, 0.8]]),
            ("pills", "health", [[0.8, 0.2], [0.1, 0.9]]),
            ("owner", "means", [[0.2, 0.8], [0.8, 0.2]]),
            ("region", "U", [[0.5, 0.3, 0.2]]),
        ]
    ]
    cpds += [
        ConditionalGaussianCPD("visits", [1, 4, 12], [1, 4, 36], ["S1"], states),
        ConditionalGaussianCPD("income", [50, 30], [100, 64], ["means"], states),
        ConditionalGaussianCPD("savings", [20, 8], [25, 9], ["means"], states),
        ConditionalGaussianCPD("height", [170], [81], ["U"], states),
    ]
    model = LatentTreeModel._from_cpds(cpds, ["health", "means", "S1", "U"])
    model._set_purposes({"S1": SHAPE, "U": UNRELATED})
    return model
