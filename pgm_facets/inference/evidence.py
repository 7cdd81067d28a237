"""One row of evidence: checked, encoded and propagated."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.cells import MAX_MAGNITUDE
from pgm_facets.data.messages import quote_all
from pgm_facets.data.schema import Traits
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.gaussian import condition
from pgm_facets.factors.pouch import Pouch
from pgm_facets.inference.batch import Propagator
from pgm_facets.models.tree import LatentTree

Evidence = Mapping[Hashable, Any]


def encode_evidence(model: LatentTree, evidence: Evidence | None) -> dict[Hashable, float]:
    """Numbers, and positions for states. Pouches are unpacked and missing values left out."""
    states = model.states
    continuous = {column for pouch in model.pouches for column in pouch}
    encoded: dict[Hashable, float] = {}
    for name, value in _unpacked({} if evidence is None else evidence):
        if name not in states and name not in continuous:
            raise ValueError(f"The evidence names {name!r}, which is not in the model.")
        if name in encoded:
            raise ValueError(f"The evidence gives {name!r} twice.")
        if pd.isna(value) is True:
            continue
        if name in continuous:
            encoded[name] = _number(name, value)
        elif isinstance(value, Hashable) and value in states[name]:
            encoded[name] = float(states[name].index(value))
        else:
            raise ValueError(f"{name!r} has no state {value!r}; its states are {states[name]}.")
    return encoded


def _unpacked(evidence: Evidence) -> list[tuple[Hashable, Any]]:
    pairs: list[tuple[Hashable, Any]] = []
    for name, value in evidence.items():
        if not isinstance(name, Pouch):
            pairs.append((name, value))
        elif np.size(value) == len(name):
            pairs.extend(zip(name, np.ravel(value).tolist(), strict=True))
        else:
            raise ValueError(f"The evidence on {name} needs {len(name)} values, not {value!r}.")
    return pairs


def _number(column: Hashable, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = np.nan
    if not np.isfinite(number):
        raise ValueError(f"The evidence on {column!r} must be a finite number, not {value!r}.")
    if abs(number) > MAX_MAGNITUDE:
        raise ValueError(f"The evidence on {column!r} is too large to be squared: {value!r}.")
    return number


def calibrate(propagator: Propagator, observed: Mapping[Hashable, float]) -> dict[Hashable, Floats]:
    """P(parent, latent | evidence) as [parent's k (1 for the root), k], for each latent."""
    cells = {name: np.array([value]) for name, value in observed.items()}
    if not np.isfinite(propagator.run(cells, 1).log_likelihood[0]):
        raise ValueError(
            f"The evidence on {quote_all(observed)} is impossible: its probability is 0."
        )
    return propagator.clique_beliefs(observed)


class PouchPosterior(NamedTuple):
    """The Gaussians of a pouch's h unobserved columns, one for each state of its parent."""

    columns: list[Hashable]
    means: Floats  # [k, h]
    covariances: Floats  # [k, h, h]


def pouch_posterior(
    cpd: ConditionalGaussianCPD, observed: Mapping[Hashable, float]
) -> PouchPosterior:
    """Condition a pouch on those of its columns that are observed."""
    seen = np.array([column in observed for column in cpd.variable])
    values = np.array([[observed[column] for column in cpd.variable if column in observed]])
    means, covariances = condition(cpd.means, cpd.covariances, seen, values)
    hidden = [column for column in cpd.variable if column not in observed]
    return PouchPosterior(hidden, means[:, 0], covariances)


def bounds_of(traits: Traits) -> tuple[float, float]:
    """The range of a continuous column, which its Gaussians know nothing of."""
    return (
        -np.inf if traits.lowest is None else traits.lowest,
        np.inf if traits.highest is None else traits.highest,
    )
