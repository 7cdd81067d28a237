"""What one column says of each cluster, in a few words."""

import numbers
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.data.values import as_number
from pgm_facets.data.wordings import rank_by_wording
from pgm_facets.display.wording import category_name, name_text, number_text, percent_text
from pgm_facets.factors.tabular import conditional
from pgm_facets.interpret.distributions import Distributions, pooled

#: The least difference from the other clusters that is worth a word: in standard deviations of
#: the column, or as Cohen's h for shares.
NOTABLE = 0.4
_VERY = 1.5  # standard deviations from the overall mean
_MOST_CATEGORIES, _MOST_LEVELS = 3, 2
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
    if not runs_low_to_high(known, column):
        return list(_category_traits(known, facet, column))
    traits = level_traits(known, facet, column)
    n_levels = known.schema.traits_of(column).n_levels
    rivals = [] if column in known.states else [_spread_traits(known, facet, column)]
    if column in known.states and n_levels < len(known.states[column]):  # such as "Don't know"
        rivals.append(_category_traits(known, facet, column, first=n_levels))
    for rival in rivals:
        traits = [
            other if other.effect >= max(NOTABLE, trait.effect) else trait
            for trait, other in zip(traits, rival, strict=True)
        ]
    return traits


def runs_low_to_high(known: Distributions, column: Hashable) -> bool:
    """Whether "high" is safe to say. It is not of "1 Very well" to "4 Not at all"."""
    if not known.has_order(column):
        return False
    if column not in known.states or level_values(known, column) is not None:
        return True
    levels = known.states[column][: known.schema.traits_of(column).n_levels]
    words = [str(level) for level in levels if np.isnan(as_number(level))]  # maybe only the ends
    ranks = rank_by_wording(words) if len(words) > 1 else None
    return ranks is not None and list(ranks) == sorted(ranks)


def level_traits(known: Distributions, facet: Hashable, column: Hashable) -> list[Trait]:
    """For each cluster: its level. A middling one is notable if it is narrower than the others."""
    shifts, distances, log_ratios, spread = _contrasts(known, facet, column)
    is_worded = column in known.states and level_values(known, column) is None
    answered, traits = known.answered(facet, column), []
    means = known.moments(facet, column)[0]
    ends = means.argmin(), means.argmax()
    for i, figure in enumerate(_figures(known, facet, column, spread)):
        effect, degree = abs(shifts[i]), "high" if shifts[i] > 0 else "low"
        if effect < NOTABLE:
            is_end = effect >= NOTABLE / 2 and i in ends  # as the zeros of a long tail are
            effect, degree = _spread_effect(-log_ratios[i]), degree if is_end else "middling"
        elif distances[i] >= _VERY:
            degree = f"very {degree}"
        traits.append(Trait(effect * answered[i], column, degree, "", figure, is_worded))
    return traits


def _spread_traits(known: Distributions, facet: Hashable, column: Hashable) -> Iterator[Trait]:
    """For each cluster: that it is wider than the others, which is notable if its mean is not."""
    shifts, _, log_ratios, spread = _contrasts(known, facet, column)
    for shift, log_ratio, variance in zip(
        shifts, log_ratios, known.moments(facet, column)[1], strict=True
    ):
        effect = _spread_effect(log_ratio) * (abs(shift) < NOTABLE)
        yield Trait(effect, column, "varied", "", f"sd {number_text(variance**0.5, spread)}")


def _spread_effect(log_ratio: float) -> float:
    return 0.75 * np.tanh(log_ratio)  # notable from about 1.8 times the spread


def _contrasts(
    known: Distributions, facet: Hashable, column: Hashable
) -> tuple[Floats, Floats, Floats, float]:
    """How far each cluster's mean is from the others' and from the overall one, the log ratio of
    its spread to the others', and the overall spread, which is the unit of the first two."""
    sizes = conditional(known.sizes[facet] * known.answered(facet, column))
    means, variances = known.moments(facet, column)
    if column in known.states:
        variances = np.maximum(variances, _LEAST_VARIANCE)
    (overall,), (overall_variance,) = pooled(sizes[None], means, variances)
    other_means, other_variances = pooled(_others(sizes), means, variances)
    spread, log_ratios = np.sqrt(overall_variance), np.log(variances / other_variances) / 2
    return (means - other_means) / spread, abs(means - overall) / spread, log_ratios, spread


def level_values(known: Distributions, column: Hashable) -> Floats | None:
    """The levels of a scale as numbers, or None if they are words."""
    levels = known.states[column][: known.schema.traits_of(column).n_levels]
    return np.array(levels, float) if all(isinstance(x, numbers.Real) for x in levels) else None


def typical_answers(
    known: Distributions, column: Hashable, shares: Floats, overall: Floats
) -> Iterator[tuple[str, str]]:
    """The median answer of each line of `shares[line, level]`, and what says more, if anything.

    Where that is the `overall` median too, the answer that the line gives more often does.
    """
    levels, usual = known.states[column], (overall.cumsum() < 0.5).sum()
    for own in shares:
        median, most = (own.cumsum() < 0.5).sum(), (own - overall).argmax()
        is_telling = median == usual != most and own[most] - overall[most] >= 0.005
        more = f"{name_text(levels[most])}: {percent_text(own[most])}"
        yield name_text(levels[median]), more if is_telling else ""


def _figures(known: Distributions, facet: Hashable, column: Hashable, spread: float) -> list[str]:
    """Each cluster's mean or, on a scale of words, its typical answer."""
    if column not in known.states:
        return [number_text(mean, spread) for mean in known.moments(facet, column)[0]]
    shares, values = known.level_shares(facet, column), level_values(known, column)
    if values is None:
        answers = typical_answers(known, column, shares, known.sizes[facet] @ shares)
        return [more or median for median, more in answers]
    return [number_text(mean, np.ptp(values) / 2) for mean in shares @ values]


def _others(sizes: Floats) -> Floats:
    """P(cluster | not in this one) as [this, cluster]. A large cluster is most of the average."""
    return conditional(sizes * (1 - np.eye(len(sizes))))


def _category_traits(
    known: Distributions, facet: Hashable, column: Hashable, first: int = 0
) -> Iterator[Trait]:
    """For each cluster: the categories from `first` on that it has far more often than others."""
    shares = known.shares(facet, column)[:, first:]
    names = [category_name(known.schema, column, state) for state in known.states[column][first:]]
    most = _MOST_LEVELS if known.has_order(column) else _MOST_CATEGORIES
    for own, others in zip(shares, _others(known.sizes[facet]) @ shares, strict=True):
        excess = own - others
        best = np.argsort(-excess, kind="stable")[:most]
        typical = np.sort(best[excess[best] >= excess.max() / 3])
        if known.has_order(column) and own[best[0]] > 0.5:  # a level implies its neighbours
            typical = best[:1]
        share, elsewhere = np.minimum([own[typical].sum(), others[typical].sum()], 1.0)
        effect = 2 * (np.arcsin(np.sqrt(share)) - np.arcsin(np.sqrt(elsewhere)))
        categories = " or ".join(name_text(names[i]) for i in typical)
        degree = "" if share > 0.5 else "more often"
        yield Trait(effect, column, degree, categories, percent_text(share))
