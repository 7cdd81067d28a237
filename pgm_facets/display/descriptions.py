"""What sets each cluster of a facet apart, in words."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pgm_facets._arguments import check_count
from pgm_facets._arrays import Floats
from pgm_facets.display.wording import name_text, number_text, percent_text
from pgm_facets.factors.tabular import conditional
from pgm_facets.interpret.arguments import check_model, index_of
from pgm_facets.interpret.clusters import MAX_COLUMNS
from pgm_facets.interpret.distributions import Distributions, pooled
from pgm_facets.models.tree import LatentTree

MAX_TRAITS = 3
#: The least difference from the other clusters that is worth a word: in standard deviations of
#: the column, or as Cohen's h for shares.
_NOTABLE = 0.4
_VERY = 1.5  # standard deviations from the overall mean
_MOST_CATEGORIES = 3


class Trait(NamedTuple):
    """One thing to say of a cluster."""

    effect: float  # on the scale of `_NOTABLE`
    words: str
    figure: str


def describe_clusters(
    model: LatentTree, facet: Hashable, *, max_traits: int = MAX_TRAITS
) -> pd.DataFrame:
    """A few words on each cluster of a facet, such as "high proline, high alcohol".

    The words say where a cluster differs most from the others, among the ten columns that say
    most about the facet. Clusters that would read the same get their figures too.

    Parameters
    ----------
    model : LatentTreeModel
    facet : a latent of the model
    max_traits : int, default=3
        The most columns that a description names.

    Returns
    -------
    pandas.DataFrame
        A row for each cluster, with its ``size`` as a share of all rows and its ``description``.
    """
    check_model(model, facet)
    check_count("max_traits", max_traits)
    return tabulate_descriptions(Distributions(model), facet, max_traits)


def tabulate_descriptions(
    known: Distributions, facet: Hashable, max_traits: int = MAX_TRAITS, figures: bool = False
) -> pd.DataFrame:
    """See `describe_clusters`. With `figures`, every trait has its mean or share."""
    sizes = known.sizes[facet]
    ranking = known.ranking(facet, MAX_COLUMNS)
    by_column = [
        (_category_traits if column in known.states else _level_traits)(known, facet, column)
        for column in ranking
    ]
    chosen = [
        _most_notable(traits, ranking.values())[:max_traits]
        for traits in zip(*by_column, strict=True)
    ]
    uses = Counter(frozenset(trait.words for trait in traits) for traits in chosen)
    descriptions = []
    for size, traits in zip(sizes, chosen, strict=True):
        spelled_out = figures or uses[frozenset(trait.words for trait in traits)] > 1
        phrases = [f"{t.words} ({t.figure})" if spelled_out else t.words for t in traits]
        if size == 0 or size == sizes.sum():
            phrases = ["all rows" if size else "no rows"]
        descriptions.append(", ".join(phrases) or "near the average in every column")
    return pd.DataFrame(
        {"size": sizes, "description": descriptions}, index_of(known.states[facet], "cluster")
    )


def _most_notable(traits: Iterable[Trait], information: Iterable[float]) -> list[Trait]:
    """The columns that lead the facet count for more, so that its clusters share a vocabulary."""
    scores = {
        trait: round(trait.effect * amount, 9)
        for trait, amount in zip(traits, information, strict=True)
        if trait.effect >= _NOTABLE
    }
    return sorted(scores, key=lambda trait: -scores[trait])


def _others(sizes: Floats) -> Floats:
    """P(cluster | not in this one) as [this, cluster]. A large cluster is most of the average."""
    return conditional(sizes * (1 - np.eye(len(sizes))))


def _level_traits(known: Distributions, facet: Hashable, column: Hashable) -> Iterator[Trait]:
    """For each cluster: its level, or else that it is narrower or wider than the others."""
    sizes, name = known.sizes[facet], name_text(column)
    means, variances = known.moments(facet, column)
    (overall,), (overall_variance,) = pooled(sizes[None], means, variances)
    other_means, other_variances = pooled(_others(sizes), means, variances)
    spread = np.sqrt(overall_variance)
    shifts, log_ratios = (means - other_means) / spread, np.log(variances / other_variances) / 2
    for mean, variance, shift, log_ratio in zip(means, variances, shifts, log_ratios, strict=True):
        figure = number_text(mean, spread)
        if abs(shift) >= _NOTABLE:
            degree = "very " if abs(mean - overall) >= _VERY * spread else ""
            yield Trait(abs(shift), f"{degree}{'high' if shift > 0 else 'low'} {name}", figure)
            continue
        effect = 0.75 * np.tanh(abs(log_ratio))  # notable from about 1.8 times the spread
        if log_ratio < 0:
            yield Trait(effect, f"middling {name}", figure)
        else:
            yield Trait(effect, f"varied {name}", f"sd {number_text(variance**0.5, spread)}")


def _category_traits(known: Distributions, facet: Hashable, column: Hashable) -> Iterator[Trait]:
    """For each cluster: the categories that it has far more often than the others."""
    shares = known.shares(facet, column)
    for own, others in zip(shares, _others(known.sizes[facet]) @ shares, strict=True):
        excess = own - others
        best = np.argsort(-excess, kind="stable")[:_MOST_CATEGORIES]
        typical = np.sort(best[excess[best] >= excess.max() / 3])
        share, elsewhere = np.minimum([own[typical].sum(), others[typical].sum()], 1.0)
        effect = 2 * (np.arcsin(np.sqrt(share)) - np.arcsin(np.sqrt(elsewhere)))
        categories = " or ".join(name_text(known.states[column][i]) for i in typical)
        words = f"{'' if share > 0.5 else 'more often '}{name_text(column)} = {categories}"
        yield Trait(effect, words, percent_text(share))
