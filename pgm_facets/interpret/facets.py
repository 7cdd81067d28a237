"""The facets of a model side by side, and how they are related."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from pgm_facets.interpret.arguments import check_model, index_of
from pgm_facets.interpret.curves import Information
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.interpret.entropy import entropy, nmi, shared_information
from pgm_facets.interpret.explained import explained
from pgm_facets.models.tree import LatentTree


def measure_facets(information: Information) -> pd.DataFrame:
    """The figures of `facet_table`."""
    shares, records = explained(information), []
    for facet, share in shares.items():
        (strength, accuracy), sizes = information.whole_row[facet], information.sizes[facet]
        separation = strength / entropy(sizes) if sizes.max() < 1 and strength else 0.0
        columns = tuple(information.columns[facet])
        records.append((len(sizes), columns, strength, separation, accuracy, share))
    names = ["n_clusters", "columns", "strength", "separation", "accuracy", "explained"]
    table = pd.DataFrame(records, index_of(shares, "facet"), names)
    return table.astype({"n_clusters": int} | dict.fromkeys(names[2:], float))  # also if empty


def relation(model: LatentTree, facet: Hashable, given: Hashable) -> pd.DataFrame:
    """P(facet | given) for any two facets, adjacent or not.

    Parameters
    ----------
    model : LatentTreeModel
    facet, given : facets of the model

    Returns
    -------
    pandas.DataFrame
        A row for each cluster of `given` and a column for each cluster of `facet`. A row sums to
        one, or is NaN if its cluster has probability 0.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret
    >>> iris = load_iris(as_frame=True).data
    >>> sepal, petal = Pouch(iris.columns[:2]), Pouch(iris.columns[2:])
    >>> model = LatentTreeModel([("sepal", sepal), ("sepal", "petal"), ("petal", petal)])
    >>> model = model.fit(iris, LatentTreeEM(random_state=0))
    >>> interpret.relation(model, "petal", given="sepal").round(1).to_numpy().tolist()
    [[1.0, 0.0], [0.0, 1.0]]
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
    """The exact mutual information of any two facets, in nats.

    Parameters
    ----------
    model : LatentTreeModel
    a, b : facets of the model
    normalized : bool, default=False
        Divide by the geometric mean of their entropies, as `facet_nmi` does.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret
    >>> iris = load_iris(as_frame=True).data
    >>> sepal, petal = Pouch(iris.columns[:2]), Pouch(iris.columns[2:])
    >>> model = LatentTreeModel([("sepal", sepal), ("sepal", "petal"), ("petal", petal)])
    >>> model = model.fit(iris, LatentTreeEM(random_state=0))
    >>> round(interpret.mutual_information(model, "sepal", "petal", normalized=True), 1)
    1.0
    """
    check_model(model, a, b)
    joint = Distributions(model).joint(a, b)
    return nmi(joint) if normalized else shared_information(joint)
