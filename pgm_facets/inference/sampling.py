"""Draw rows from a tree, exactly, with or without evidence."""

from collections.abc import Hashable, Mapping

import networkx as nx
import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.schema import Traits
from pgm_facets.factors.drawing import Seed, draw_gaussians, draw_states, generator
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.factors.tabular import labels_of, table_of
from pgm_facets.inference.batch import Propagator
from pgm_facets.inference.evidence import Evidence, check_possible, encode_evidence
from pgm_facets.models.directed_model import DirectedModel
from pgm_facets.models.tree import LatentTree

#: Drawn variables: numbers, or the positions of discrete states.
Drawn = dict[Hashable, np.ndarray]


def simulate(
    model: LatentTree,
    n_samples: int,
    evidence: Evidence | None,
    include_latents: bool,
    seed: Seed,
) -> pd.DataFrame:
    """Rows as a user sees them."""
    model.check_model()
    check_n_samples(n_samples)
    observed = encode_evidence(evidence, model.states, set(model.schema.continuous))
    drawn = draw_rows(model, n_samples, observed, generator(seed))
    return frame_of(model, drawn, observed, include_latents)


def draw_rows(
    model: LatentTree, n_rows: int, observed: Mapping[Hashable, float], rng: np.random.Generator
) -> Drawn:
    """Sample from the root down. Given evidence, the latents still form a Markov tree."""
    beliefs: dict[Hashable, Floats] = {}
    if observed:
        log_probability, beliefs = Propagator(model).calibrate(observed)
        check_possible(log_probability, observed)
    drawn: Drawn = {
        name: np.full(n_rows, value, dtype=np.int64 if name in model else float)
        for name, value in observed.items()
    }
    for node in top_down(model):
        cpd, parent = model.get_cpds(node), model._parent(node)
        given = np.zeros(n_rows, dtype=np.int64) if parent is None else drawn[parent]
        if all(name in observed for name in columns_of(node)):
            continue
        if isinstance(node, Pouch):
            if seen := {column: observed[column] for column in node if column in observed}:
                cpd = cpd.reduce(seen, inplace=False)
            values = draw_gaussians(cpd.means, cpd.covariances, given, rng)
            drawn.update(zip(cpd.variable, values.T, strict=True))
        else:
            drawn[node] = draw_states(beliefs.get(node, table_of(cpd)), given, rng)
    return drawn


def top_down(model: DirectedModel) -> list[Hashable]:
    """Node order settles ties, so that a seed gives the same rows after saving and loading."""
    place = {node: i for i, node in enumerate(model)}
    return list(nx.lexicographical_topological_sort(model, key=place.__getitem__))


def check_n_samples(n_samples: object) -> None:
    if not isinstance(n_samples, int | np.integer) or n_samples < 0:
        raise ValueError(f"n_samples must be a whole number, zero or more, not {n_samples!r}.")


def frame_of(
    model: DirectedModel, drawn: Drawn, observed: Mapping[Hashable, float], include_latents: bool
) -> pd.DataFrame:
    """States by their names, and drawn numbers as their columns would record them."""
    schema, states = model.schema, model.states
    latents = [name for node in model._all_latents for name in columns_of(node)]

    def column(name: Hashable) -> np.ndarray | pd.Categorical:
        if name in states:
            return labels_of(drawn[name], states[name])
        return (
            drawn[name] if name in observed else _as_recorded(drawn[name], schema.traits_of(name))
        )

    names = (*schema.columns, *(latents if include_latents else ()))
    return pd.DataFrame({name: column(name) for name in names})


def _as_recorded(values: Floats, traits: Traits) -> Floats:
    """The nearest values that the column can hold. A heap at a bound so keeps all its mass."""
    lowest, highest = traits.bounds
    if traits.is_whole:
        return values.round().clip(np.ceil(lowest), np.floor(highest)) + 0.0  # no -0.0
    return values.clip(lowest, highest)
