"""Models that are hard to draw."""

import numpy as np

from pgm_facets import Pouch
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
