"""What users give a `ConditionalGaussianCPD`, checked and in one shape."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pgm_facets._arguments import check_count
from pgm_facets._arrays import Floats
from pgm_facets.factors.pouch import Pouch


def parent_list(pouch: Pouch, argument: str, parents: Any) -> list[Hashable]:
    if parents is not None and not isinstance(parents, list | tuple):
        raise ValueError(
            f"The {argument} of {pouch} must be a list of its one parent or of several, "
            f"not {parents!r}."
        )
    return list(parents or ())


def check_distinct(pouch: Pouch, discrete: list[Hashable], continuous: list[Hashable]) -> None:
    if pouches := [parent for parent in discrete if isinstance(parent, Pouch)]:
        raise ValueError(f"{pouches[0]} is continuous: list it in continuous_evidence.")
    for name, count in Counter([*pouch, *discrete, *continuous]).items():
        if count > 1:
            raise ValueError(f"The CPD of {pouch} names {name!r} more than once.")


def finite_number(name: Hashable, value: Any) -> float:
    if not isinstance(value, int | float | np.number) or not np.isfinite(value):
        raise ValueError(f"{name!r} is no discrete parent, so it needs a number, not {value!r}.")
    return float(value)


def shaped_means(pouch: Pouch, means: ArrayLike, has_states: bool) -> Floats:
    """A copy of shape [k, p]."""
    if not has_states:
        return shaped(pouch, "means", means, (1, len(pouch)))
    means, p = np.array(means, float, order="C"), len(pouch)
    if p == 1 and means.ndim == 1:
        means = means[:, None]
    if means.ndim != 2 or means.shape[1] != p or not len(means):
        raise ValueError(
            f"The means of {pouch} must have shape (parent states, {p}), not {means.shape}."
        )
    return means


def shaped(pouch: Pouch, name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """A copy of that shape, from values that may lack its axes of length one."""
    array = np.array(values, float, order="C")
    is_empty = array.size == math.prod(shape) == 0
    if not is_empty and array.squeeze().shape != tuple(size for size in shape if size != 1):
        raise ValueError(f"The {name} of {pouch} must have shape {shape}, not {array.shape}.")
    return array.reshape(shape)


def parent_states(
    pouch: Pouch,
    n_joint: int,
    parents: list[Hashable],
    counts: Sequence[int] | None,
    names: Mapping[Hashable, Sequence] | None,
) -> dict[Hashable, list]:
    """The states of each discrete parent, which must multiply up to `n_joint`."""
    if counts is not None and np.shape(counts) != (len(parents),):
        raise ValueError(f"The evidence_card of {pouch} must list a number for each of {parents}.")
    if names and (unnamed := [parent for parent in parents if parent not in names]):
        raise ValueError(f"The state_names of {pouch} must name those of {unnamed[0]!r}.")
    if counts is None and len(parents) == 1:
        counts = [n_joint]
    elif counts is None:
        if parents and not names:
            raise ValueError(f"{pouch} has several parents: give evidence_card or state_names.")
        counts = [len((names or {})[parent]) for parent in parents]

    states = {}
    for parent, count in zip(parents, counts, strict=True):
        check_count(f"The number of states of {parent!r}", count)
        states[parent] = list(names[parent] if names else range(count))
        if not len(states[parent]) == len(set(states[parent])) == count:
            raise ValueError(
                f"{pouch} has means for {count} states of {parent!r}, "
                f"so it needs {count} different state names, not {states[parent]!r}."
            )
    if math.prod(counts) != n_joint:
        raise ValueError(
            f"{parents} have {math.prod(counts)} joint states, but {pouch} has means for {n_joint}."
        )
    return states
