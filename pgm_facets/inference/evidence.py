"""The evidence of one case, checked and encoded."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pgmpy.factors.discrete import DiscreteFactor

from pgm_facets._arrays import Floats
from pgm_facets.data.cells import MAX_MAGNITUDE
from pgm_facets.data.messages import abridge, quote
from pgm_facets.factors.pouch import Pouch

Evidence = Mapping[Hashable, Any]


def encode_evidence(
    evidence: Evidence | None, states: Mapping[Hashable, list], continuous: Collection[Hashable]
) -> dict[Hashable, float]:
    """Numbers, and positions for states. Pouches are unpacked and missing values left out."""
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


def encode_likelihoods(
    factors: Iterable[DiscreteFactor] | None, states: Mapping[Hashable, list]
) -> dict[Hashable, Floats]:
    """Pearl's virtual evidence: for a variable, the likelihood of what was seen in each state."""
    likelihoods: dict[Hashable, Floats] = {}
    for factor in [factors] if isinstance(factors, DiscreteFactor) else factors or ():
        variable, values = _likelihood(factor, states)
        likelihoods[variable] = likelihoods.get(variable, 1.0) * values
    return likelihoods


def _likelihood(factor: DiscreteFactor, states: Mapping[Hashable, list]) -> tuple[Hashable, Floats]:
    """The factor's variable, and its likelihoods in the order of the model's states."""
    if not isinstance(factor, DiscreteFactor) or len(factor.variables) != 1:
        raise ValueError(
            "virtual_evidence must be a list of TabularCPDs or DiscreteFactors, "
            f"each on one variable, but it holds {factor!r}."
        )
    (variable,), values = factor.variables, np.asarray(factor.values, dtype=float)
    if variable not in states:
        raise ValueError(
            f"The virtual evidence names {variable!r}, "
            "which is no latent or categorical column of the model."
        )
    given, own = list(factor.state_names[variable]), states[variable]
    if set(given) == set(own):
        values = values[[given.index(state) for state in own]]
    elif given != list(range(len(own))):  # without state_names, pgmpy numbers the states
        raise ValueError(
            f"The virtual evidence on {variable!r} needs the states {own}, not {given}."
        )
    if not (np.isfinite(values).all() and (values >= 0).all()):
        raise ValueError(f"The virtual evidence on {variable!r} must be finite and not negative.")
    return variable, values


def check_possible(
    log_probability: float, observed: Iterable[Hashable], virtual: Iterable[Hashable] = ()
) -> None:
    """Raise if the evidence on those variables has no posterior."""
    if not np.isfinite(log_probability):
        names = [*map(quote, observed), *(f"{quote(name)} (virtual)" for name in virtual)]
        raise ValueError(f"The evidence on {abridge(names)} is impossible: its probability is 0.")
