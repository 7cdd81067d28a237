"""pgmpy's `TabularCPD` seen as a table with a row for each joint state of the parents."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
from pgmpy.factors.discrete import TabularCPD

from pgm_facets._arrays import Floats


def table_of(cpd: TabularCPD) -> Floats:
    """P(variable | parents) as [joint state of the parents (one for a root), state]."""
    return np.asarray(cpd.values, dtype=float).reshape(cpd.variable_card, -1).T


def exact_table_of(cpd: TabularCPD) -> Floats:
    """`table_of`, with rows that sum to one: pgmpy accepts rounded entries."""
    table = table_of(cpd)
    return table / table.sum(axis=1, keepdims=True)


def states_of(cpd: TabularCPD) -> list:
    """The states of the CPD's own variable."""
    return cpd.state_names[cpd.variable]


def cluster_names(n_states: int) -> list[str]:
    """What a latent's states are called until the user renames them."""
    return [f"C{i + 1}" for i in range(n_states)]


def tabular_cpd(
    variable: Hashable, parent: Hashable | None, table: Floats, states: Mapping[Hashable, Sequence]
) -> TabularCPD:
    """`cpd_from_table` for a node of a tree, which has one parent or none."""
    return cpd_from_table(variable, [] if parent is None else [parent], table, states)


def cpd_from_table(
    variable: Hashable,
    parents: Sequence[Hashable],
    table: Floats,
    states: Mapping[Hashable, Sequence],
) -> TabularCPD:
    """The inverse of `table_of`. `states` has those of the variable and its parents, or more."""
    return TabularCPD(
        variable,
        table.shape[1],
        table.T,
        evidence=list(parents) or None,
        evidence_card=[len(states[parent]) for parent in parents] or None,
        state_names={name: list(states[name]) for name in (variable, *parents)},
    )


def labels_of(positions: np.ndarray, states: Sequence) -> pd.Categorical:
    """The states at the given positions."""
    categories = pd.Index(states, tupleize_cols=False)
    return pd.Categorical.from_codes(positions, categories, validate=False)


def conditional(joint: Floats) -> Floats:
    """Scale each row to sum to one. A row of zeros, a state that never occurs, becomes uniform."""
    totals = joint.sum(axis=-1, keepdims=True)
    return np.divide(joint, totals, out=np.full(joint.shape, 1 / joint.shape[-1]), where=totals > 0)
