"""The exact Gaussian mixture of some columns, from calibrated discrete cliques."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd

from pgm_facets.factors.cpds import joint_positions
from pgm_facets.factors.mixture import MixtureFactor
from pgm_facets.factors.tabular import labels_of
from pgm_facets.inference.calibrated import Calibrated, check_answer_size
from pgm_facets.inference.gaussian_groups import GaussianGroup


def mixture_of(
    columns: list[Hashable],
    discrete: Sequence[Hashable],
    groups: Iterable[GaussianGroup],
    calibrated: Calibrated,
) -> MixtureFactor:
    """A component for each possible joint state of `discrete` and of the groups' parents.

    Given these, the groups are independent: each fills a block of the covariance.
    """
    groups, states = list(dict.fromkeys(groups)), calibrated.states
    labelled = list(dict.fromkeys([*discrete, *(name for g in groups for name in g.parents)]))
    hidden = [name for name in labelled if name not in calibrated.observed]
    check_answer_size(calibrated.size_of(hidden) * len(columns) ** 2)
    probabilities = calibrated.joint(hidden)
    possible = np.flatnonzero(probabilities)
    m, p = len(possible), len(columns)
    positions = {n: np.full(m, int(calibrated.observed[n])) for n in labelled if n not in hidden}
    if hidden:
        positions.update(zip(hidden, np.unravel_index(possible, probabilities.shape), strict=True))

    means, covariances = np.zeros((m, p)), np.zeros((m, p, p))
    place = {column: i for i, column in enumerate(columns)}
    for group in groups:
        own, own_means, own_covariances = group.posterior(calibrated.observed)
        source = np.flatnonzero([column in place for column in own])
        target = [place[own[i]] for i in source]
        state = joint_positions(group.parents, positions, states, m)
        means[:, target] = own_means[np.ix_(state, source)]
        covariances[np.ix_(range(m), target, target)] = own_covariances[
            np.ix_(state, source, source)
        ]
    labels = {name: labels_of(positions[name], states[name]) for name in labelled}
    components = pd.DataFrame(labels, index=pd.RangeIndex(m))
    return MixtureFactor(columns, probabilities.ravel()[possible], means, covariances, components)
