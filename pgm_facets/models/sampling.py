"""Draw rows from a model, exactly, with or without evidence."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats, Ints
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.gaussian import condition
from pgm_facets.factors.pouch import Pouch
from pgm_facets.factors.tabular import table_of

if TYPE_CHECKING:
    from pgm_facets.models.latent_tree import LatentTreeModel


def simulate(
    model: "LatentTreeModel",
    n_samples: int,
    evidence: Mapping[Hashable, Any] | None,
    include_latents: bool,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Sample from the root down. Given evidence, the latents still form a Markov tree."""
    model.check_model()
    if not isinstance(n_samples, int | np.integer) or n_samples < 0:
        raise ValueError(f"n_samples must be a whole number, zero or more, not {n_samples!r}.")
    observed: dict[Hashable, float] = {}
    beliefs: dict[Hashable, Floats] = {}

    drawn: dict[Hashable, np.ndarray] = {}
    for node in nx.topological_sort(model):
        cpd = model.get_cpds(node)
        parents = model.get_parents(node)
        given = drawn[parents[0]] if parents else np.zeros(n_samples, dtype=np.int64)
        if isinstance(node, Pouch):
            drawn.update(zip(node, _draw_pouch(cpd, given, observed, rng).T, strict=True))
        elif node in observed:
            drawn[node] = np.full(n_samples, int(observed[node]))
        else:
            drawn[node] = _draw_states(beliefs.get(node, table_of(cpd)), given, rng)

    states = model.states
    names = (*model.schema.columns, *(model.facets if include_latents else ()))
    return pd.DataFrame(
        {
            name: pd.Categorical.from_codes(drawn[name], states[name])
            if name in states
            else drawn[name]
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


def _draw_pouch(
    cpd: ConditionalGaussianCPD,
    given: Ints,
    observed: Mapping[Hashable, float],
    rng: np.random.Generator,
) -> Floats:
    """Values [n_rows, p] of the pouch's columns, the observed ones held fixed."""
    known = np.array([observed.get(column, np.nan) for column in cpd.variable])
    seen = ~np.isnan(known)
    means, covariances = condition(cpd.means, cpd.covariances, seen, known[None, seen])
    hidden = rng.standard_normal((len(given), means.shape[-1]))
    for state, lower in enumerate(np.linalg.cholesky(covariances)):
        rows = given == state
        hidden[rows] = means[state] + hidden[rows] @ lower.T
    values = np.tile(known, (len(given), 1))
    values[:, ~seen] = hidden
    return values
