"""Between a leaf's block and its CPD. It stands apart so that the search needs no pgmpy."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.pouch import Pouch
from pgm_facets.factors.tabular import tabular_cpd
from pgm_facets.inference.leaves import Leaf, from_moments, to_moments
from pgm_facets.models.tree import CPD


def pouch_block(cpd: ConditionalGaussianCPD, origins: Floats, units: Floats) -> Floats:
    """The block of a pouch whose cells are (x - origins[column]) / units[column]."""
    return to_moments((cpd.means - origins) / units, cpd.covariances / units / units[:, None])


def cpd_of(
    leaf: Leaf,
    block: Floats,
    parent: Hashable,
    names: Sequence[Hashable],
    states: Mapping[Hashable, Sequence],
    scales: tuple[Floats, Floats],
) -> CPD:
    """A block in its columns' own units. `names` and `scales` (origins, units) run over columns."""
    if not leaf.is_pouch:
        return tabular_cpd(names[leaf.columns[0]], parent, block, states)
    origins, units = (scale[list(leaf.columns)] for scale in scales)
    means, covariances = from_moments(block)
    covariances = (covariances + covariances.mT) / 2 * np.outer(units, units)
    if leaf.is_tied:  # moments hold each state's copy with a rounding error of its own
        covariances[:] = covariances[np.abs(means).max(axis=1).argmin()]
    pouch = Pouch([names[column] for column in leaf.columns])
    return ConditionalGaussianCPD(pouch, origins + means * units, covariances, [parent], states)
