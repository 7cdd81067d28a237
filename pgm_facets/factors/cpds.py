"""What the two kinds of CPD have in common: a row for each joint state of the discrete parents."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from pgmpy.factors.discrete import TabularCPD

from pgm_facets._arrays import Ints
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.gaussian import Gaussians
from pgm_facets.factors.tabular import cpd_from_table, table_of

CPD: TypeAlias = TabularCPD | ConditionalGaussianCPD


def discrete_parents(cpd: CPD) -> list[Hashable]:
    return list(cpd.evidence if isinstance(cpd, ConditionalGaussianCPD) else cpd.variables[1:])


def continuous_parents(cpd: CPD) -> list[Hashable]:
    return list(cpd.continuous_evidence) if isinstance(cpd, ConditionalGaussianCPD) else []


def joint_positions(
    variables: Sequence[Hashable],
    positions: Mapping[Hashable, Ints],
    states: Mapping[Hashable, Sequence],
    n_rows: int,
) -> Ints:
    """The joint state of `variables` in each row, with the last of them varying fastest."""
    joint = np.zeros(n_rows, dtype=np.int64)
    for variable in variables:
        joint = joint * len(states[variable]) + positions[variable]
    return joint


def all_positions(
    variables: Sequence[Hashable], states: Mapping[Hashable, Sequence]
) -> tuple[dict[Hashable, Ints], int]:
    """The state of each variable in each of their joint states, and the number of those."""
    grid = np.indices([len(states[variable]) for variable in variables], dtype=np.int64)
    n_joint = int(np.prod(grid.shape[1:]))
    return dict(zip(variables, grid.reshape(-1, n_joint), strict=True)), n_joint


def with_states_reordered(cpd: CPD, orders: Mapping[Hashable, Ints]) -> CPD:
    """The CPD in which state i of a variable means what its state `orders[variable][i]` meant."""
    parents, states = discrete_parents(cpd), cpd.state_names
    new, n_joint = all_positions(parents, states)
    old = {name: orders[name][new[name]] if name in orders else new[name] for name in parents}
    rows = joint_positions(parents, old, states, n_joint)
    if isinstance(cpd, ConditionalGaussianCPD):
        return cpd._with_rows(rows)
    table = table_of(cpd)[rows][:, orders.get(cpd.variable, slice(None))]
    return cpd_from_table(cpd.variable, parents, table, states)


def with_parents(
    cpd: CPD,
    discrete: Mapping[Hashable, Sequence],
    continuous: Sequence[Hashable],
    held_at: Mapping[Hashable, float],
) -> CPD:
    """The nearest CPD that has other parents: `{discrete parent: its states}`, and columns.

    A new parent has no effect. A discrete parent that goes, or has other states now, is averaged
    out with equal weights, as in pgmpy. A continuous one that goes is held at its value.
    """
    if gone := [parent for parent in continuous_parents(cpd) if parent not in continuous]:
        cpd = cpd.reduce([(parent, held_at[parent]) for parent in gone], inplace=False)
    old = discrete_parents(cpd)
    kept = [name for name in old if list(discrete.get(name, ())) == list(cpd.state_names[name])]
    positions, n_joint = all_positions(old, cpd.state_names)
    # alike[j] lists the old rows in which the parents that stay are in their joint state j.
    joint = joint_positions(kept, positions, discrete, n_joint)
    alike = np.argsort(joint, kind="stable").reshape(joint.max() + 1, -1)
    positions, n_joint = all_positions(list(discrete), discrete)
    rows = joint_positions(kept, positions, discrete, n_joint)

    if isinstance(cpd, TabularCPD):
        table = table_of(cpd)[alike].mean(axis=1)[rows]
        return cpd_from_table(cpd.variable, list(discrete), table, {**cpd.state_names, **discrete})
    equal = np.full((1, alike.shape[1]), 1 / alike.shape[1])
    averages = [equal @ Gaussians(cpd.means[group], cpd.covariances[group]) for group in alike]
    slopes = np.zeros((len(alike), len(cpd.variable), len(continuous)))
    places = [list(continuous).index(parent) for parent in cpd.continuous_evidence]
    slopes[:, :, places] = cpd.coefficients[alike].mean(axis=1)
    return ConditionalGaussianCPD(
        cpd.variable,
        np.concatenate([average.means for average in averages])[rows],
        np.concatenate([average.covariances for average in averages])[rows],
        list(discrete),
        discrete,
        continuous_evidence=list(continuous),
        coefficients=slopes[rows],
    )
