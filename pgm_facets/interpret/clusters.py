"""What sets each cluster of a facet apart, in numbers and in words."""

import numbers
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pgm_facets._arguments import check_count
from pgm_facets._arrays import Floats
from pgm_facets.data.messages import quote_all
from pgm_facets.factors.tabular import conditional
from pgm_facets.interpret.arguments import check_model, index_of
from pgm_facets.interpret.curves import COVERAGE, Information
from pgm_facets.interpret.distributions import Distributions, pooled
from pgm_facets.interpret.wording import name_text, number_text, percent_text
from pgm_facets.models.latent_tree import LatentTreeModel

MAX_COLUMNS = 10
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


def profiles(
    model: LatentTreeModel,
    facet: Hashable,
    *,
    columns: Iterable[Hashable] | None = None,
    coverage: float = COVERAGE,
    max_columns: int = MAX_COLUMNS,
) -> pd.DataFrame:
    """Each cluster's means or category shares, beside those of all rows, as the model has them.

    Parameters
    ----------
    model : LatentTreeModel
    facet : a latent of the model
    columns : list, optional
        Any columns of the model. By default the first of the facet's `information_curves`.
    coverage : float, default=0.95
        Without `columns`, take as many as cover this share of the facet's information ...
    max_columns : int, default=10
        ... but no more than this.

    Returns
    -------
    pandas.DataFrame
        A row for each column, category and cluster, in that order, with:

        - ``cluster``, and ``size``: its share of all rows.
        - ``column``, and ``category``: None for a continuous column.
        - ``value``: the column's mean, or the category's share, in the cluster.
        - ``std``: the standard deviation in the cluster; NaN for a category.
        - ``overall`` and ``overall_std``: the same two for all rows.
    """
    check_model(model, facet)
    check_count("max_columns", max_columns)
    if not (isinstance(coverage, numbers.Real) and 0 < coverage <= 1):
        raise ValueError(f"coverage must be a share above 0 and at most 1, not {coverage!r}.")
    information = Information(model)
    if columns is None:
        columns, _ = information.leading(facet, max_columns, coverage)
    columns = list(dict.fromkeys([columns] if isinstance(columns, str) else columns))
    if unknown := [column for column in columns if column not in information.home]:
        raise ValueError(f"These are not columns of the model: {quote_all(unknown)}.")
    return tabulate_profiles(information, facet, columns)


def tabulate_profiles(
    known: Distributions, facet: Hashable, columns: Sequence[Hashable]
) -> pd.DataFrame:
    """See `profiles`."""
    clusters, sizes = known.states[facet], known.sizes[facet]
    records = [
        (cluster, size, column, category, value, std, overall, overall_std)
        for column in columns
        for category, values, stds, overall, overall_std in _statistics(known, facet, column)
        for cluster, size, value, std in zip(clusters, sizes, values, stds, strict=True)
    ]
    names = ["cluster", "size", "column", "category", "value", "std", "overall", "overall_std"]
    # Left to infer, pandas would turn the category 1 into 1.0 beside a None.
    table = pd.DataFrame(records, columns=names, dtype=object)
    return table.astype(dict.fromkeys(["size", *names[4:]], float))


def _statistics(
    known: Distributions, facet: Hashable, column: Hashable
) -> Iterator[tuple[Hashable, Floats, Floats, float, float]]:
    sizes = known.sizes[facet]
    if column in known.states:
        for category, shares in zip(
            known.states[column], known.shares(facet, column).T, strict=True
        ):
            yield category, shares, np.full(len(sizes), np.nan), float(sizes @ shares), np.nan
    else:
        means, variances = known.moments(facet, column)
        (overall,), (variance,) = pooled(sizes[None], means, variances)
        yield None, means, np.sqrt(variances), overall, np.sqrt(variance)


def describe_clusters(
    model: LatentTreeModel, facet: Hashable, *, max_traits: int = MAX_TRAITS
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
