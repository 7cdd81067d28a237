"""Models built by hand, and tracking studies drawn from them."""

import numpy as np
import pandas as pd

from pgm_facets import ConditionalGaussianCPD, LatentTreeModel
from pgm_facets.factors.tabular import tabular_cpd
from tests.interpret.planted import refitted

ITEMS = ["q1", "q2", "q3", "q4"]


def items_model(loyalty=0.8, items=ITEMS):
    """The cluster "keen" says yes."""
    states = {"Y": ["cool", "keen"]} | {item: ["no", "yes"] for item in items}
    loyal = np.array([[loyalty, 1 - loyalty], [1 - loyalty, loyalty]])
    cpds = [tabular_cpd(item, "Y", loyal, states) for item in items]
    root = tabular_cpd("Y", None, np.array([[0.5, 0.5]]), states)
    return LatentTreeModel._from_cpds([root, *cpds], ["Y"])


def waves(n_rows, shares=(0.3, 0.6), seed=0, items=ITEMS):
    """Being keen adds 1 to `score`, and a unit of `score` adds 1 to the log odds of being so."""
    rng = np.random.default_rng(seed)
    wave = rng.integers(len(shares), size=n_rows)
    keen = rng.random(n_rows) < np.array(shares)[wave]
    answers = {item: np.where(keen ^ (rng.random(n_rows) > 0.8), "yes", "no") for item in items}
    return pd.DataFrame(answers).assign(wave=wave + 1, keen=keen, score=rng.normal(keen))


def fitted(data, items=ITEMS):
    return refitted(items_model(items=items), data)


def schools(seed=0):
    """40 schools of 15 pupils in 4 strata. `x` leaves no doubt about a pupil's cluster."""
    rng = np.random.default_rng(seed)
    school = np.arange(600) // 15
    cluster = rng.binomial(2, rng.beta(2, 2, 40)[school])
    states = {"Y": ["a", "b", "c"]}
    model = LatentTreeModel._from_cpds(
        [
            tabular_cpd("Y", None, np.array([[0.3, 0.4, 0.3]]), states),
            ConditionalGaussianCPD("x", [0, 20, 40], [1, 1, 1], ["Y"], states),
        ],
        ["Y"],
    )
    return model, pd.DataFrame(
        {
            "x": rng.normal(20.0 * cluster),
            "cluster": cluster,
            "score": rng.normal(0.3 * cluster + rng.normal(size=40)[school]),
            "sex": rng.choice(["f", "m"], 600),
            "school": school,
            "stratum": school % 4,
            "w": rng.uniform(100, 900, 600),
        }
    )
