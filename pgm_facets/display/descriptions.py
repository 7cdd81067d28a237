"""What sets each cluster of a facet apart, in words."""

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pgm_facets._arguments import check_count
from pgm_facets.data.schema import Schema
from pgm_facets.display.traits import NOTABLE, Trait, level_traits, runs_low_to_high, traits_of
from pgm_facets.display.wording import column_text, name_text
from pgm_facets.interpret.arguments import check_model, index_of
from pgm_facets.interpret.arrangement import Arrangement, arrange
from pgm_facets.interpret.clusters import MAX_COLUMNS
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.models.tree import LatentTree

MAX_TRAITS = 3
_AVERAGE = "near the average in every column"
_NAME_LENGTH = 60
_LEAST_STEP = 0.03  # of the whole rise; the figures of a smaller one would read alike
_RANKS = {
    2: ["lower", "higher"],
    3: ["lowest", "medium", "highest"],
    4: ["lowest", "lower", "higher", "highest"],
    5: ["lowest", "lower", "medium", "higher", "highest"],
}


class Portrait(NamedTuple):
    """What there is to say of one cluster."""

    name: Hashable
    size: float
    heading: list[Trait]  # the fewest that tell it from the other clusters
    traits: list[Trait]  # the most notable first
    phrases: list[str]  # its line of the summary


def describe_clusters(
    model: LatentTree, facet: Hashable, *, max_traits: int = MAX_TRAITS
) -> pd.DataFrame:
    """A few words on each cluster of a facet, such as "high proline, high alcohol".

    The words say where a cluster differs most from the others, among the facet's ten leading
    columns; one with under three of its own borrows others. Clusters that would read the same get
    their figures too.

    Parameters
    ----------
    model : LatentTreeModel
    facet : a facet of the model
    max_traits : int, default=3
        The most columns that a description names.

    Returns
    -------
    pandas.DataFrame
        A row for each cluster, in the order of the facet's states, with its ``size`` as a share of
        all rows, its ``description``, and a ``title``: the least that tells it from the others.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret
    >>> iris = load_iris(as_frame=True).data
    >>> model = LatentTreeModel([("kind", Pouch(iris.columns))])
    >>> model = model.fit(iris, LatentTreeEM(random_state=0))
    >>> interpret.describe_clusters(model, "kind")["size"].round(2).tolist()
    [0.67, 0.33]
    """
    check_model(model, facet)
    check_count("max_traits", max_traits)
    known = Distributions(model)
    return tabulate_descriptions(known, portraits(known, facet, arrange(known, facet)), max_traits)


def tabulate_descriptions(
    known: Distributions, clusters: list[Portrait], max_traits: int = MAX_TRAITS
) -> pd.DataFrame:
    """See `describe_clusters`."""
    chosen = [(cluster.traits or cluster.heading)[:max_traits] for cluster in clusters]
    descriptions = _told_apart(chosen, Schema(()))  # by the columns' names, which are short
    titles = _told_apart([cluster.heading for cluster in clusters], known.schema)
    records = [
        (
            size,
            _whole_or_none(size) or description or _AVERAGE,
            _whole_or_none(size) or title or "average",
        )
        for (_, size, *_), description, title in zip(clusters, descriptions, titles, strict=True)
    ]
    index = index_of((cluster.name for cluster in clusters), "cluster")
    return pd.DataFrame(records, index, ["size", "description", "title"])


def portraits(known: Distributions, facet: Hashable, arrangement: Arrangement) -> list[Portrait]:
    """One for each cluster, in the order of the facet's states."""
    own = known.columns[facet]
    if len(own) >= MAX_TRAITS:
        ranking = {c: known.pairwise(facet, c) for c in arrangement.columns[:MAX_COLUMNS]}
    else:
        ranking = known.ranking(facet, MAX_COLUMNS)
    by_column = {column: traits_of(known, facet, column) for column in ranking}
    by_cluster = list(zip(*by_column.values(), strict=True))
    notable = [_most_notable(traits, ranking.values()) for traits in by_cluster]
    notable = [sorted(traits, key=lambda t: t.column not in own) for traits in notable]
    steps = _steps(known, facet, arrangement)
    headings = steps or _shortest_unique(notable)
    lines = [[*heading, *traits] for heading, traits in zip(headings, notable, strict=True)]
    if arrangement.is_scale and len(own) >= MAX_TRAITS:  # alike, so that they read downwards
        lines = [
            [
                *(steps[i] if steps else ()),
                *(t for t in traits if t.effect >= NOTABLE or not t.category),
            ]
            for i, traits in enumerate(by_cluster)
        ]
    names, sizes = known.states[facet], known.sizes[facet]
    return list(map(Portrait, names, sizes, headings, notable, map(_phrases, sizes, lines)))


def _phrases(size: float, traits: list[Trait]) -> list[str]:
    """The first few, with their figures, and each column once."""
    by_column: dict[Hashable, str] = {}
    for trait in traits:
        by_column.setdefault(trait.column, trait.text(name_text(trait.column), True))
    whole = _whole_or_none(size)
    return [whole] if whole else list(by_column.values())[:MAX_TRAITS] or [_AVERAGE]


def _most_notable(traits: Iterable[Trait], information: Iterable[float]) -> list[Trait]:
    """The columns that lead the facet count for more, so that its clusters share a vocabulary."""
    scores = {
        trait: round(trait.effect * amount, 9)
        for trait, amount in zip(traits, information, strict=True)
        if trait.effect >= NOTABLE
    }
    return sorted(scores, key=lambda trait: -scores[trait])


def _steps(known: Distributions, facet: Hashable, arrangement: Arrangement) -> list[list[Trait]]:
    """Each cluster's level in the first leading column that rises visibly all along a scale."""
    for column in arrangement.columns[:MAX_TRAITS] if arrangement.is_scale else ():
        if not runs_low_to_high(known, column):
            continue
        means, k = known.moments(facet, column)[0], len(arrangement.order)
        if (np.diff(means[arrangement.order]) <= _LEAST_STEP * np.ptp(means)).any():
            continue
        steps = level_traits(known, facet, column)
        if len({step.degree for step in steps}) < k:
            ranks = _RANKS.get(k) or [
                "lowest",
                *(f"level {i}/{k} of" for i in range(2, k)),
                "highest",
            ]
            places = means.argsort().argsort()
            steps = [step._replace(degree=ranks[i]) for step, i in zip(steps, places, strict=True)]
        return [[step] for step in steps]
    return []


def _shortest_unique(notable: list[list[Trait]]) -> list[list[Trait]]:
    """Each cluster's first trait, or the first two where another cluster starts the same."""
    uses = Counter(_words(traits[:1]) for traits in notable)
    return [traits[: 1 if uses[_words(traits[:1])] == 1 else 2] for traits in notable]


def _words(traits: list[Trait]) -> frozenset:
    return frozenset((trait.column, trait.text("")) for trait in traits)


def _told_apart(chosen: list[list[Trait]], schema: Schema) -> list[str]:
    """Each cluster's traits, with their figures where it would read like another."""
    uses = Counter(map(_words, chosen))
    return [
        ", ".join(
            trait.text(column_text(schema, trait.column, _NAME_LENGTH), uses[_words(traits)] > 1)
            for trait in traits
        )
        for traits in chosen
    ]


def _whole_or_none(size: float) -> str:
    return "no rows" if size == 0 else "all rows" if size > 1 - 1e-12 else ""
