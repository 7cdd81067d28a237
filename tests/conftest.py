from pathlib import Path

import numpy as np
import pytest
from pgmpy.factors.discrete import TabularCPD
from scipy.special import softmax

from pgm_facets import ConditionalGaussianCPD, LatentTreeModel, Pouch
from pgm_facets.data.schema import Traits
from pgm_facets.factors.tabular import cluster_names, tabular_cpd
from pgm_facets.models.crosses import combinations
from pgm_facets.models.graph import CROSS, SHAPE, UNRELATED, Verdict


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


@pytest.fixture
def crabs():
    """The gradient `size` lies under two clusterings, and is a member of two crosses.

    X1 crosses it with `species`, over a tied pouch and a lone measurement. X2 crosses it with
    `sex`, over ordered answers and a yes/no item. Only `size` and `sex` have columns of their own.
    """
    rng = np.random.default_rng(0)
    n_states = {"size": 3, "species": 2, "sex": 2, "X1": 6, "X2": 6}
    states = {latent: cluster_names(count) for latent, count in n_states.items()}
    answers = {"bold": (0.8, 1.4), "quick": (0.9, -1.4), "greedy": (0.7, 0.0), "shy": (-0.8, 1.2)}
    states |= {name: [1, 2, 3, 4, 5] for name in answers}
    states |= {"scarred": ["no", "yes"], "eggs": ["no", "yes"]}
    size, other = combinations({"size": 3, "other": 2}).values()

    def cross(name, shares):
        return tabular_cpd(name, "size", np.eye(3)[size].T * np.array(shares)[other], states)

    cpds = [
        tabular_cpd("size", None, np.array([[0.3, 0.4, 0.3]]), states),
        tabular_cpd("species", "X1", np.eye(2)[other], states),
        tabular_cpd("sex", "X2", np.eye(2)[other], states),
        cross("X1", [0.6, 0.4]),
        cross("X2", [0.55, 0.45]),
    ]
    means = np.outer(size, [6, 3, 2.5]) + np.outer(other, [-2, 3, -2]) + np.array([30, 14, 12])
    covariance = [[4.0, 1.2, 1.0], [1.2, 1.0, 0.4], [1.0, 0.4, 1.0]]
    shell = Pouch("length", "front", "rear")
    cpds += [
        ConditionalGaussianCPD(shell, means, [covariance] * 6, ["X1"], states),
        ConditionalGaussianCPD("depth", 10 + 2.0 * size + other, [1.0] * 6, ["X1"], states),
        ConditionalGaussianCPD("weight", [50, 80, 110], [100, 150, 225], ["size"], states),
    ]
    for name, (by_size, by_sex) in answers.items():
        slopes = by_size * (size - 1) + by_sex * (other - 0.5)
        logits = rng.normal(0, 0.2, 5) + np.outer(slopes, np.arange(5) - 2)
        cpds.append(tabular_cpd(name, "X2", softmax(logits, axis=1), states))
    logits = np.outer(size - 1.5 * other, [0, 1])
    cpds.append(tabular_cpd("scarred", "X2", softmax(logits, axis=1), states))
    cpds.append(tabular_cpd("eggs", "sex", np.array([[0.95, 0.05], [0.3, 0.7]]), states))

    model = LatentTreeModel._from_cpds(cpds, n_states)
    model._set_purposes({"X1": CROSS, "X2": CROSS})
    model._traits = {name: Traits(is_tied=True) for name in [*shell, "depth"]}
    model._traits |= {name: Traits(n_levels=5, is_ordinal=True) for name in answers}
    model._verdicts = {
        "size": Verdict(True, 0.9),
        "species": Verdict(False, 1.0),
        "sex": Verdict(False, 0.5),
    }
    model._nest = (model.schema.columns, (*answers, "scarred", "eggs"), (*shell, "depth"))
    return model
