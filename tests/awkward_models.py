"""Models that are hard to draw."""

import numpy as np

from pgm_facets import LatentTreeModel, Pouch
from pgm_facets.data.schema import Traits
from pgm_facets.factors.tabular import tabular_cpd
from pgm_facets.models.graph import SHAPE, UNRELATED
from tests.oracles import model_on, small_model

SCRIPT = "<script>document.title='run'</script>"
QUESTION = "How content are you, all in all, with the way that things go in your town? " * 2


def odd_names():
    """Markup, formulas, other scripts, control characters, numbers and tuples as names."""
    parents = {
        "<b>Y</b>": None,
        "$y^{$": "<b>Y</b>",
        SCRIPT: "<b>Y</b>",
        '"><img src=x>': "<b>Y</b>",
        Pouch("$x$", "a_$b^{", "{{ 6 * 7 }}"): "$y^{$",
        "возраст": "$y^{$",
        "العمر": "$y^{$",
        QUESTION + "Q1": "$y^{$",
        Pouch([7, ("wave", 2)]): "$y^{$",
        "two\nlines\x00": "$y^{$",
    }
    states = {
        "<b>Y</b>": ["$5-$10", "</table>"],
        "$y^{$": [0, 1, 2],
        SCRIPT: ["</td>", "&amp;"],
        '"><img src=x>': ["$a^$", "<i>", "_hidden"],
        "возраст": ["молодой", "старый"],
        "العمر": ["نعم", "لا"],
        QUESTION + "Q1": [f"answer {i}" for i in range(25)],
        "two\nlines\x00": [False, True],
    }
    return model_on(parents, states)


def lopsided():
    """A latent with no column, one with 18 states, and a pouch of 30 columns."""
    pouch = Pouch([f"measure_{i}" for i in range(30)])
    parents = {"Y1": None, "Y2": "Y1", "Y3": "Y1", pouch: "Y2", "u": "Y3", "v": "Y3"}
    many = [f"C{i + 1}" for i in range(18)]
    states = {"Y1": many[:2], "Y2": many, "Y3": many[:3], "u": "ab", "v": "abc"}
    return model_on(parents, states)


def one_state():
    return model_on({"Y1": None, Pouch("a"): "Y1", "u": "Y1"}, {"Y1": ["C1"], "u": "ab"})


def no_facet():
    parents = {"U": None, "S": "U", Pouch("a"): "S", "u": "U"}
    model = model_on(parents, {"U": ["C1"], "S": ["C1", "C2"], "u": "ab"})
    model._set_purposes({"U": UNRELATED, "S": SHAPE})
    return model


def survey():
    """Three questions on scales, in words and in numbers. The clusters run C2, C3, C1."""
    words = ["Disagree", "Neutral", "Agree"]
    states = {"Y1": ["C1", "C2", "C3"], "trust": words, "safe": [*words, "Don't know"]}
    states["stars"] = [1, 2, 3]
    answers = np.array([[0.05, 0.15, 0.8], [0.8, 0.15, 0.05], [0.2, 0.6, 0.2]])
    tables = {"trust": answers, "safe": np.c_[0.9 * (0.9 * answers + 0.1 / 3), [0.1] * 3]}
    tables["stars"] = 0.7 * answers + 0.1
    cpds = [tabular_cpd("Y1", None, np.array([[0.3, 0.3, 0.4]]), states)]
    cpds += [tabular_cpd(name, "Y1", table, states) for name, table in tables.items()]
    model = LatentTreeModel._from_cpds(cpds, ["Y1"])
    model._traits = dict.fromkeys(tables, Traits(n_levels=3))
    model.column_labels = {"trust": "I trust my neighbours.", "safe": "I feel safe at night."}
    return model


def wide(n_latents=20, n_columns=100, seed=0):
    """A random tree, deep rather than bushy, in which every third column is continuous."""
    rng = np.random.default_rng(seed)
    latents = [f"Y{i + 1}" for i in range(n_latents)]
    parents = {y: latents[rng.integers(max(i - 3, 0), i)] for i, y in enumerate(latents) if i}
    parents, states = {"Y1": None, **parents}, dict.fromkeys(latents, ("C1", "C2"))
    for i in range(n_columns):
        leaf = f"column_{i}" if i % 3 else Pouch(f"column_{i}")
        parents[leaf] = latents[i if i < n_latents else rng.integers(n_latents)]
        if i % 3:
            states[leaf] = ("no", "yes")
    return model_on(parents, states, seed)


BUILDERS = [small_model, odd_names, lopsided, one_state, wide]
