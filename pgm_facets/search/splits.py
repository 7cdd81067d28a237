"""Ways to cut a set of weighted rows, which give new states a start in the data."""

from functools import cache, partial

import numpy as np
from numpy.random import Generator

from pgm_facets._arrays import Floats
from pgm_facets.kernels import splits

#: The log-evidence against the wrong side of a split.
_FIRMNESS = 8.0


def _split(how: int, features: np.ndarray, weights: Floats, rng: Generator) -> Floats:
    """[row] 1 on one side of a cut through `features[feature, padded row]`, and 0 on the other."""
    draws = rng.random(splits.N_DRAWS + len(features))
    return splits.cut(np.ascontiguousarray(features, float), weights[None], how, draws)[0]


#: Along the first principal component; outliers from the rest; at a heap or a threshold of one
#: feature; and the neighbourhood of a random row from the rest.
SPLITS = tuple(
    partial(_split, how)
    for how in (splits.MAIN_AXIS, splits.FROM_CENTRE, splits.ONE_FEATURE, splits.AROUND_ROW)
)


@cache
def halving(n_states: int, state: int) -> Floats:
    """The transition [old, new] that shares `state` evenly with a new last state."""
    transition = np.eye(n_states, n_states + 1)
    transition[state, [state, n_states]] = 0.5
    transition.flags.writeable = False
    return transition


def halving_hint(n_states: int, state: int, side: Floats) -> Floats:
    """The hint [new state, row] that sends the rows on `side` to the new half of `state`."""
    hint = np.zeros((n_states + 1, len(side)))
    np.multiply(side, -_FIRMNESS, out=hint[state])
    np.subtract(-_FIRMNESS, hint[state], out=hint[n_states])
    return hint


def partition(features: Floats, weights: Floats, n_parts: int, rng: Generator) -> Floats:
    """A hint [part, row] that puts each row with the nearest of some well-spread rows."""
    return splits.scatter(features, weights[None], rng.random(n_parts), -_FIRMNESS / 2)
