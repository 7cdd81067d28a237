"""The facets of a model side by side, and how they are related."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets.interpret.arguments import check_model, index_of
from pgm_facets.interpret.curves import N_SAMPLES, Information
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.interpret.entropy import entropy, nmi, shared_information
from pgm_facets.models.tree import LatentTree


def facet_table(
    model: LatentTree, *, n_samples: int = N_SAMPLES, random_state: Any = 0
) -> pd.DataFrame:
    """The facets by falling strength, and how cleanly each separates its clusters.

    Parameters
    ----------
    model : LatentTreeModel
    n_samples, random_state
        As for `information_curves`.

    Returns
    -------
    pandas.DataFrame
        A row for each facet, with:

        - ``n_clusters``.
        - ``columns``: a tuple of those that hang on it in the tree, in the table's order.
        - ``strength``: its mutual information with the whole row, in nats.
        - ``separation``: strength over the facet's entropy. It is 1 if every row's cluster is
          certain, and 0 if the columns say nothing about it or there is only one cluster.
        - ``accuracy``: the share of rows that `predict` gets right, if the model is true.
    """
    check_model(model)
    return tabulate_facets(Information(model, n_samples, random_state))


def tabulate_facets(information: Information) -> pd.DataFrame:
    """See `facet_table`."""
    records = []
    for facet, (strength, accuracy) in information.whole_row.items():
        sizes = information.sizes[facet]
        separation = strength / entropy(sizes) if sizes.max() < 1 and strength else 0.0
        columns = tuple(information.columns[facet])
        records.append((len(sizes), columns, strength, separation, accuracy))
    names = ["n_clusters", "columns", "strength", "separation", "accuracy"]
    return pd.DataFrame(records, index_of(information.whole_row, "facet"), names)


def relation(model: LatentTree, facet: Hashable, given: Hashable) -> pd.DataFrame:
    """P(facet | given) for any two latents, adjacent or not.

    Returns
    -------
    pandas.DataFrame
        A row for each cluster of `given` and a column for each cluster of `facet`. A row sums to
        one, or is NaN if its cluster has probability 0.
    """
    check_model(model, facet, given)
    return tabulate_relation(Distributions(model), facet, given)


def tabulate_relation(known: Distributions, facet: Hashable, given: Hashable) -> pd.DataFrame:
    """See `relation`."""
    shares = np.where(known.sizes[given][:, None], known.links(given)[facet].given_facet, np.nan)
    return pd.DataFrame(
        shares, index_of(known.states[given], given), index_of(known.states[facet], facet)
    )


def mutual_information(
    model: LatentTree, a: Hashable, b: Hashable, *, normalized: bool = False
) -> float:
    """The exact mutual information of any two latents, in nats.

    With `normalized`, it is divided by the geometric mean of their entropies, as in `facet_nmi`.
    """
    check_model(model, a, b)
    joint = Distributions(model).joint(a, b)
    return nmi(joint) if normalized else shared_information(joint)
