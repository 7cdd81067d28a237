"""Draw rows from a model, exactly, with or without evidence."""

from collections.abc import Hashable

import networkx as nx
import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.schema import Traits
from pgm_facets.factors.pouch import Pouch
from pgm_facets.factors.tabular import labels_of, table_of
from pgm_facets.inference.batch import Propagator
from pgm_facets.inference.evidence import (
    Evidence,
    PouchPosterior,
    bounds_of,
    calibrate,
    encode_evidence,
    pouch_posterior,
)
from pgm_facets.models.tree import LatentTree


def simulate(
    model: LatentTree,
    n_samples: int,
    evidence: Evidence | None,
    include_latents: bool,
    seed: int | np.random.Generator | None,
) -> pd.DataFrame:
    """Sample from the root down. Given evidence, the latents still form a Markov tree."""
    model.check_model()
    if not isinstance(n_samples, int | np.integer) or n_samples < 0:
        raise ValueError(f"n_samples must be a whole number, zero or more, not {n_samples!r}.")
    rng = np.random.default_rng(
        int.from_bytes(np.random.bytes(8)) if seed is None else seed  # noqa: NPY002
    )
    schema, observed = model.schema, encode_evidence(model, evidence)
    beliefs = calibrate(Propagator(model), observed) if observed else {}

    drawn: dict[Hashable, np.ndarray] = {
        name: np.full(n_samples, value, dtype=np.int64 if name in model else float)
        for name, value in observed.items()
    }
    # Node order settles ties, so that a seed gives the same rows after saving and loading.
    place = {node: i for i, node in enumerate(model)}
    for node in nx.lexicographical_topological_sort(model, key=place.__getitem__):
        cpd, parent = model.get_cpds(node), model._parent(node)
        given = np.zeros(n_samples, dtype=np.int64) if parent is None else drawn[parent]
        if isinstance(node, Pouch):
            posterior = pouch_posterior(cpd, observed)
            block = _draw_pouch(posterior, given, rng)
            for column, values in zip(posterior.columns, block.T, strict=True):
                drawn[column] = _as_recorded(values, schema.traits_of(column))
        elif node not in observed:
            drawn[node] = _draw_states(beliefs.get(node, table_of(cpd)), given, rng)

    states = model.states
    names = (*schema.columns, *(model._all_latents if include_latents else ()))
    return pd.DataFrame(
        {
            name: labels_of(drawn[name], states[name]) if name in states else drawn[name]
            for name in names
        }
    )


def _draw_states(table: Floats, given: Ints, rng: np.random.Generator) -> Ints:
    """A state from row `given[i]` of `table[parent's k, k]` for each i."""
    cumulative = table.cumsum(axis=1)
    drawn = np.empty_like(given)
    for state in np.unique(given):
        rows = given == state
        # Dividing by the last entry makes it exactly one, so no draw passes the last state.
        thresholds = cumulative[state] / cumulative[state, -1]
        drawn[rows] = np.searchsorted(thresholds, rng.random(rows.sum()), side="right")
    return drawn


def _draw_pouch(posterior: PouchPosterior, given: Ints, rng: np.random.Generator) -> Floats:
    """Values [n_rows, h] from the Gaussian of state `given[i]` for each i."""
    values = rng.standard_normal((len(given), len(posterior.columns)))
    for state, lower in enumerate(np.linalg.cholesky(posterior.covariances)):
        rows = given == state
        values[rows] = posterior.means[state] + values[rows] @ lower.T
    return values


def _as_recorded(values: Floats, traits: Traits) -> Floats:
    """The nearest values that the column can hold. A heap at a bound so keeps all its mass."""
    lowest, highest = bounds_of(traits)
    if traits.is_whole:
        return values.round().clip(np.ceil(lowest), np.floor(highest)) + 0.0  # no -0.0
    return values.clip(lowest, highest)
