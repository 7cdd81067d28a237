"""Evidence that favours some states without ruling out the others (Pearl's virtual evidence)."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np
from pgmpy.factors.discrete import DiscreteFactor

from pgm_facets._arrays import Floats
from pgm_facets.factors.tabular import conditional, table_of, tabular_cpd
from pgm_facets.models.tree import LatentTree


@dataclass(frozen=True)
class _Witness:
    """A made-up column that is true with a probability in proportion to the evidence."""

    variable: Hashable
    number: int  # a variable may have several

    def __repr__(self) -> str:
        return f"{self.variable!r} (virtual)"


def with_witnesses(
    model: LatentTree, factors: Iterable[DiscreteFactor]
) -> tuple[LatentTree, dict[Hashable, bool]]:
    """A larger model, and plain evidence on it that has the effect of the factors."""
    model = model.copy()
    witnesses: dict[Hashable, bool] = {}
    states, latents = model.states, model.latents
    for factor in [factors] if isinstance(factors, DiscreteFactor) else factors:
        variable, likelihood = _checked(factor, states)
        witness, parent = _Witness(variable, len(witnesses)), variable
        if variable not in latents:
            # A column cannot have a child: P(x | y) L(x) is split into P(x | y, L) and P(L | y).
            parent = model._parent(variable)
            weighted = conditional(table_of(model.get_cpds(variable))) * likelihood
            model.add_cpds(tabular_cpd(variable, parent, conditional(weighted), states))
            likelihood = weighted.sum(axis=1)
        if likelihood.any():
            likelihood = likelihood / likelihood.max()
        table = np.column_stack([1 - likelihood, likelihood])
        model.add_edge(parent, witness)
        model.add_cpds(tabular_cpd(witness, parent, table, states | {witness: [False, True]}))
        witnesses[witness] = True
    return model, witnesses


def _checked(factor: DiscreteFactor, states: dict[Hashable, list]) -> tuple[Hashable, Floats]:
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
