"""What one column says of each cluster, against all the others or against one, in a few words."""

import numbers
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.values import as_number
from pgm_facets.data.wordings import rank_by_wording
from pgm_facets.display.wording import category_name, name_text, number_text, percent_text
from pgm_facets.factors.tabular import conditional
from pgm_facets.interpret.distributions import Distributions, pooled

#: The least difference from the other clusters that is worth a word: in standard deviations of
#: the column, or as Cohen's h for shares.
NOTABLE = 0.4
_VERY = 1.5  # standard deviations from the overall mean
_FAR = 1.5  # times an overall mean of amounts
_MOST_CATEGORIES, _MOST_LEVELS = 3, 2
_LEAST_VARIANCE = 1e-6  # of the positions on a scale, which a cluster may agree on
_SPARSE = 1 / 3  # a yes/no column with a smaller share of yes is described by its yes
_RARE = 0.1
_NO, _YES = {"no", "n", "false", "absent"}, {"yes", "y", "true", "present"}


class Contrast(NamedTuple):
    """One thing to say of a cluster, such as "high income (5000)" or "drink = tea (90%)"."""

    effect: float  # on the scale of `NOTABLE`
    column: Hashable
    degree: str  # before the column's name: "high", "more often" or nothing
    ending: str  # after it: "= tea", "than C2" or nothing
    figure: str
    is_worded: bool = False  # the figure is a level's own words, without which "high" may mislead
    is_absence: bool = False  # of something that most rows lack anyway
    rival_figure: str = ""  # such as "6% in C2", if it is set against one cluster

    def text(self, name: str, has_figure: bool = False) -> str:
        words = " ".join(filter(None, [self.degree, name, self.ending]))
        if has_figure and self.rival_figure:
            return f"{words} ({self.figure}, against {self.rival_figure})"
        return f"{words} ({self.figure})" if has_figure or self.is_worded else words


class Aspect(Protocol):
    """One way in which clusters can differ in a column: in level, in spread or in category."""

    column: Hashable
    contrasts: list[Contrast]  # each cluster against all the others
    differences: Floats  # [cluster, cluster], on the scale of `NOTABLE`

    def against(self, cluster: int, rival: int, rival_name: str) -> Contrast:
        """One cluster against one other."""


class Levels:
    """The means [cluster] of a number, or of the positions on a scale that runs from low to high.

    `answered` is the share of each cluster that has a place on the scale. A middling mean is
    notable if the cluster is narrower than the others.
    """

    def __init__(
        self,
        column: Hashable,
        sizes: Floats,
        means: Floats,
        variances: Floats,
        figures: Sequence[str] = (),
        answered: Floats | None = None,
        is_worded: bool = False,
    ) -> None:
        answered = np.ones(len(sizes)) if answered is None else answered
        sizes = conditional(sizes * answered)
        (overall,), (overall_variance,) = pooled(sizes[None], means, variances)
        other_means, other_variances = pooled(_others(sizes), means, variances)
        self.column, self.means, self.variances = column, means, variances
        self.spread = np.sqrt(overall_variance)
        self.shifts = (means - other_means) / self.spread
        self.log_ratios = np.log(variances / other_variances) / 2  # of standard deviations
        self.differences = (
            abs(means[:, None] - means) / self.spread * np.minimum.outer(answered, answered)
        )
        self.contrasts = []
        for i, figure in enumerate(figures or [number_text(x, self.spread) for x in means]):
            effect, degree = abs(self.shifts[i]), "high" if self.shifts[i] > 0 else "low"
            if effect < NOTABLE:
                # A long tail widens the spread, so that a fraction of the mean seems near it.
                is_far = means.min() >= 0 and not overall / _FAR <= means[i] <= overall * _FAR
                is_end = effect >= NOTABLE / 2 and i in (means.argmin(), means.argmax())
                effect = _spread_effect(-self.log_ratios[i])
                degree = degree if is_end or is_far else "middling"
            elif abs(means[i] - overall) >= _VERY * self.spread:
                degree = f"very {degree}"
            contrast = Contrast(effect * answered[i], column, degree, "", figure, is_worded)
            self.contrasts.append(contrast)

    def against(self, cluster: int, rival: int, rival_name: str) -> Contrast:
        own, other = self.contrasts[cluster], self.contrasts[rival]
        if own.degree == "middling" or own.degree == other.degree:
            degree = "higher" if self.means[cluster] > self.means[rival] else "lower"
            own = own._replace(degree=degree, ending=f"than {rival_name}")
            return own._replace(rival_figure=other.figure if other.figure != own.figure else "")
        return own._replace(rival_figure=f"{other.figure} in {rival_name}")


class Spreads:
    """The standard deviations of a number. A wide one is notable if the mean is not."""

    def __init__(self, levels: Levels) -> None:
        self.column, self._spreads = levels.column, np.sqrt(levels.variances)
        self.differences = _spread_effect(abs(np.log(self._spreads[:, None] / self._spreads)))
        effects = _spread_effect(levels.log_ratios) * (abs(levels.shifts) < NOTABLE)
        self.contrasts = [
            Contrast(effect, self.column, "varied", "", f"sd {number_text(spread, levels.spread)}")
            for effect, spread in zip(effects, self._spreads, strict=True)
        ]

    def against(self, cluster: int, rival: int, rival_name: str) -> Contrast:
        is_wider = self._spreads[cluster] > self._spreads[rival]
        return self.contrasts[cluster]._replace(
            degree="more varied" if is_wider else "less varied",
            ending=f"than {rival_name}",
            rival_figure=self.contrasts[rival].figure,
        )


class Categories:
    """The shares [cluster, category] of a column's categories from `first` on."""

    def __init__(
        self, known: Distributions, facet: Hashable, column: Hashable, first: int = 0
    ) -> None:
        sizes, states = known.sizes[facet], known.states[column][first:]
        self.column, self._shares = column, known.shares(facet, column)[:, first:]
        self._names = [name_text(category_name(known.schema, column, state)) for state in states]
        self._is_scale = known.has_order(column)
        self._no_and_yes = _no_and_yes(states, known.schema.traits_of(column).blank)
        is_yes_or_no = len(self._no_and_yes) == len(known.states[column])
        yes = self._shares[:, self._no_and_yes[1]] if is_yes_or_no else None
        self._is_sparse = yes is not None and bool(sizes @ yes < _SPARSE)
        self.common_yes = None if self._is_sparse else yes  # its share [cluster]
        # Cohen's h for the categories that one cluster has more often than the other.
        is_more = self._shares[:, None] > self._shares  # [cluster, rival, category]
        more = _cohens_h((self._shares[:, None] * is_more).sum(2), (self._shares * is_more).sum(2))
        self.differences = np.maximum(more, more.T)
        self.contrasts = [
            self._contrast(own, others)[0]
            for own, others in zip(self._shares, _others(sizes) @ self._shares, strict=True)
        ]

    def against(self, cluster: int, rival: int, rival_name: str) -> Contrast:
        contrast, elsewhere = self._contrast(self._shares[cluster], self._shares[rival])
        return contrast._replace(rival_figure=f"{percent_text(elsewhere)} in {rival_name}")

    def _contrast(self, own: Floats, others: Floats) -> tuple[Contrast, float]:
        """What `own` has far more often than `others`, and the share of that in `others`."""
        named, ending = self._named(own, others)
        share, elsewhere = own[named].sum(), others[named].sum()
        is_absence = share < elsewhere
        if is_absence:
            degree = "rarely" if share < _RARE else "less often"
        elif share > 0.5 >= elsewhere or share > 0.75:
            degree = "" if ending else "with"
        else:
            degree = "more often"
        effect, figure = abs(float(_cohens_h(share, elsewhere))), percent_text(min(share, 1.0))
        contrast = Contrast(effect, self.column, degree, ending, figure, is_absence=is_absence)
        return contrast, elsewhere

    def _named(self, own: Floats, others: Floats) -> tuple[Ints, str]:
        """The categories to speak of, and the words for them."""
        if self._is_sparse:  # "= 1" adds nothing to the name of what is present
            yes = np.array(self._no_and_yes[1:])
            word = self._listed(yes)
            return yes, f"= {word}" if word.casefold() in ("yes", "y") else ""
        typical, lacking = self._in_excess(own, others), self._in_excess(others, own)
        excess = own - others
        is_empty = bool(self._no_and_yes) and set(self._no_and_yes) <= set(typical)  # "No or Yes"
        is_long = (  # as "Married or Divorced" is, beside "other than Single"
            not self._is_scale
            and len(lacking) < len(typical)
            and own[typical].sum() > 0.5
            and -excess[lacking].sum() > 0.9 * excess[typical].sum()
        )
        if len(lacking) and (is_empty or is_long):
            return np.delete(np.arange(len(own)), lacking), f"other than {self._listed(lacking)}"
        named = typical if len(typical) else lacking
        return named, f"= {self._listed(named)}"

    def _in_excess(self, own: Floats, others: Floats) -> Ints:
        """The few categories that make most of the excess of `own` over `others`."""
        excess, most = own - others, _MOST_LEVELS if self._is_scale else _MOST_CATEGORIES
        best = np.argsort(-excess, kind="stable")[:most]
        if self._is_scale and own[best[0]] > 0.5:  # a level implies its neighbours
            best = best[:1]
        return np.sort(best[excess[best] > max(excess.max() / 3, 0)])

    def _listed(self, categories: Ints) -> str:
        return " or ".join(self._names[i] for i in categories)


def aspects_of(
    known: Distributions, facet: Hashable, column: Hashable, is_test: bool = False
) -> list[Aspect]:
    """The ways in which a facet's clusters can differ in this column, the usual one first.

    On a test, a gradient of yes/no items, the share of yes is itself low, middling or high.
    """
    if not _runs_low_to_high(known, column):
        categories = Categories(known, facet, column)
        if not is_test or (yes := categories.common_yes) is None:
            return [categories]
        variances = np.maximum(yes * (1 - yes), _LEAST_VARIANCE)
        return [Levels(column, known.sizes[facet], yes, variances, list(map(percent_text, yes)))]
    sizes, (means, variances) = known.sizes[facet], known.moments(facet, column)
    if column not in known.states:
        levels = Levels(column, sizes, means, variances)
        return [levels, Spreads(levels)]
    shares, values = known.level_shares(facet, column), level_values(known, column)
    if values is None:
        answers = typical_answers(known, column, shares, sizes @ shares)
        figures = [more or median for median, more in answers]
    else:
        figures = [number_text(mean, np.ptp(values) / 2) for mean in shares @ values]
    variances, answered = np.maximum(variances, _LEAST_VARIANCE), known.answered(facet, column)
    levels = Levels(column, sizes, means, variances, figures, answered, is_worded=values is None)
    if shares.shape[1] == len(known.states[column]):
        return [levels]
    return [levels, Categories(known, facet, column, first=shares.shape[1])]  # "Don't know"


def _runs_low_to_high(known: Distributions, column: Hashable) -> bool:
    """Whether "high" is safe to say. It is not of "1 Very well" to "4 Not at all"."""
    if not known.has_order(column):
        return False
    if column not in known.states or level_values(known, column) is not None:
        return True
    levels = known.states[column][: known.schema.traits_of(column).n_levels]
    words = [str(level) for level in levels if np.isnan(as_number(level))]  # maybe only the ends
    ranks = rank_by_wording(words) if len(words) > 1 else None
    return ranks is not None and list(ranks) == sorted(ranks)


def level_values(known: Distributions, column: Hashable) -> Floats | None:
    """The levels of a scale as numbers, or None if they are words."""
    levels = known.states[column][: known.schema.traits_of(column).n_levels]
    return np.array(levels, float) if all(isinstance(x, numbers.Real) for x in levels) else None


def typical_answers(
    known: Distributions, column: Hashable, shares: Floats, overall: Floats
) -> Iterator[tuple[str, str]]:
    """The median answer of each group in `shares[group, level]`, and what says more, if anything.

    Where that is the `overall` median too, the answer that the group gives more often does.
    """
    levels, usual = known.states[column], (overall.cumsum() < 0.5).sum()
    for own in shares:
        median, most = (own.cumsum() < 0.5).sum(), (own - overall).argmax()
        is_telling = median == usual != most and own[most] - overall[most] >= 0.005
        more = f"{name_text(levels[most])}: {percent_text(own[most])}"
        yield name_text(levels[median]), more if is_telling else ""


def _no_and_yes(states: Sequence[Hashable], blank: Hashable | None) -> list[int]:
    """The positions of a column's no and its yes, or nothing if it does not have both."""
    if len(states) == 2 and blank in states:
        return [states.index(blank), 1 - states.index(blank)]
    if len(states) == 2 and {as_number(state) for state in states} == {0, 1}:
        return [0, 1] if as_number(states[0]) == 0 else [1, 0]
    words = [str(state).strip().casefold() for state in states]
    found = [i for meaning in (_NO, _YES) for i, word in enumerate(words) if word in meaning]
    return found if len(found) == 2 and words[found[0]] in _NO and words[found[1]] in _YES else []


def _others(sizes: Floats) -> Floats:
    """P(cluster | not in this one) as [this, cluster]. A large cluster is most of the average."""
    return conditional(sizes * (1 - np.eye(len(sizes))))


def _cohens_h(share: Floats, other: Floats) -> Floats:
    first, second = np.arcsin(np.sqrt(np.clip([share, other], 0, 1)))
    return 2 * (first - second)


def _spread_effect(log_ratio: Floats) -> Floats:
    return 0.75 * np.tanh(log_ratio)  # notable from about 1.8 times the spread
