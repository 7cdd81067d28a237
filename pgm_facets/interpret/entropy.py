"""Entropy and mutual information of probability tables, in nats."""

import math

from scipy.special import entr

from pgm_facets._arrays import Floats

_NO_ENTROPY = 1e-12  # what rounding leaves of a constant


def entropy(shares: Floats) -> float:
    """Of a table of any shape that sums to one."""
    return float(entr(shares).sum())


def shared_information(joint: Floats) -> float:
    """The mutual information between the two axes of a table that sums to one."""
    return max(0.0, entropy(joint.sum(axis=0)) + entropy(joint.sum(axis=1)) - entropy(joint))


def nmi(counts: Floats) -> float:
    """Mutual information over the geometric mean of the entropies; 0 if an axis is constant."""
    if not counts.any():
        return 0.0
    joint = counts / counts.sum()
    entropies = entropy(joint.sum(axis=0)), entropy(joint.sum(axis=1))
    if min(entropies) < _NO_ENTROPY:
        return 0.0
    return min(1.0, shared_information(joint) / math.sqrt(math.prod(entropies)))
