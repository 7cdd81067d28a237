"""What one column says of each cluster, in a few words."""

import numbers
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.display.wording import name_text, number_text, percent_text
from pgm_facets.factors.tabular import conditional
from pgm_facets.interpret.distributions import Distributions, pooled

#: The least difference from the other clusters that is worth a word: in standard deviations of
#: the column, or as Cohen's h for shares.
NOTABLE = 0.4
_VERY = 1.5  # standard deviations from the overall mean
_MOST_CATEGORIES = 3
_LEAST_VARIANCE = 1e-6  # of the positions on a scale, which a cluster may agree on


class Trait(NamedTuple):
    """One thing to say of a cluster, such as "high income (5000)" or "drink = tea (90%)"."""

    effect: float  # on the scale of `NOTABLE`
    column: Hashable
    degree: str  # "high", "more often" or nothing
    category: str
    figure: str
    is_worded: bool = False  # the figure is a level's own words, without which "high" may mislead

    def text(self, name: str, has_figure: bool = False) -> str:
        words = f"{self.degree} {name}".lstrip() + (f" = {self.category}" if self.category else "")
        return f"{words} ({self.figure})" if has_figure or self.is_worded else words


def traits_of(known: Distributions, facet: Hashable, column: Hashable) -> list[Trait]:
    """For each cluster, the most notable thing about it in this column."""
    if not known.has_order(column):
        return list(_category_traits(known, facet, column))
    levels, n_levels = level_traits(known, facet, column), known.schema.traits_of(column).n_levels
    if n_levels == len(known.schema.states.get(column, ())):
        return levels
    outside = _category_traits(known, facet, column, first=n_levels)  # such as "Don't know"
    return [max(pair, key=lambda t: t.effect) for pair in zip(levels, outside, strict=True)]


def level_traits(known: Distributions, facet: Hashable, column: Hashable) -> list[Trait]:
    """For each cluster: its level, or else that it is narrower or wider than the others."""
    answered = known.answered(facet, column)
    sizes = conditional(known.sizes[facet] * answered)
    means, variances = known.moments(facet, column)
    if column in known.states:
        variances = np.maximum(variances, _LEAST_VARIANCE)
    (overall,), (overall_variance,) = pooled(sizes[None], means, variances)
    other_means, other_variances = pooled(_others(sizes), means, variances)
    spread = np.sqrt(overall_variance)
    shifts, log_ratios = (means - other_means) / spread, np.log(variances / other_variances) / 2
    is_worded = column in known.states and level_values(known, column) is None
    traits = []
    for i, figure in enumerate(_figures(known, facet, column, spread)):
        effect, degree = abs(shifts[i]), "high" if shifts[i] > 0 else "low"
        if effect < NOTABLE:
            effect, degree = 0.75 * np.tanh(abs(log_ratios[i])), "middling"  # from 1.8 times
            if log_ratios[i] > 0 and effect >= NOTABLE:
                degree = "varied"
                if column not in known.states:
                    figure = f"sd {number_text(variances[i] ** 0.5, spread)}"
        elif abs(means[i] - overall) >= _VERY * spread:
            degree = f"very {degree}"
        traits.append(Trait(effect * answered[i], column, degree, "", figure, is_worded))
    return traits


def level_values(known: Distributions, column: Hashable) -> Floats | None:
    """The levels of a scale as numbers, or None if they are words."""
    levels = known.states[column][: known.schema.traits_of(column).n_levels]
    return np.array(levels, float) if all(isinstance(x, numbers.Real) for x in levels) else None


def median_answers(known: Distributions, column: Hashable, shares: Floats) -> list[str]:
    """The middle level of each line of `shares[line, level]`."""
    return [name_text(known.states[column][i]) for i in (shares.cumsum(axis=1) < 0.5).sum(axis=1)]


def _figures(known: Distributions, facet: Hashable, column: Hashable, spread: float) -> list[str]:
    """Each cluster's mean or, on a scale of words, its median answer."""
    if column not in known.states:
        return [number_text(mean, spread) for mean in known.moments(facet, column)[0]]
    shares, values = known.level_shares(facet, column), level_values(known, column)
    if values is None:
        return median_answers(known, column, shares)
    return [number_text(mean, np.ptp(values) / 2) for mean in shares @ values]


def _others(sizes: Floats) -> Floats:
    """P(cluster | not in this one) as [this, cluster]. A large cluster is most of the average."""
    return conditional(sizes * (1 - np.eye(len(sizes))))


def _category_traits(
    known: Distributions, facet: Hashable, column: Hashable, first: int = 0
) -> Iterator[Trait]:
    """For each cluster: the categories from `first` on that it has far more often than others."""
    shares, names = known.shares(facet, column)[:, first:], known.states[column][first:]
    for own, others in zip(shares, _others(known.sizes[facet]) @ shares, strict=True):
        excess = own - others
        best = np.argsort(-excess, kind="stable")[:_MOST_CATEGORIES]
        typical = np.sort(best[excess[best] >= excess.max() / 3])
        share, elsewhere = np.minimum([own[typical].sum(), others[typical].sum()], 1.0)
        effect = 2 * (np.arcsin(np.sqrt(share)) - np.arcsin(np.sqrt(elsewhere)))
        categories = " or ".join(name_text(names[i]) for i in typical)
        degree = "" if share > 0.5 else "more often"
        yield Trait(effect, column, degree, categories, percent_text(share))
