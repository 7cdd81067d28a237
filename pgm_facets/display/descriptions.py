"""What sets each cluster of a facet apart, in words."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pgm_facets._arguments import check_count
from pgm_facets._arrays import Floats
from pgm_facets.data.schema import Schema
from pgm_facets.display.contrasts import NOTABLE, Aspect, Contrast, Levels, aspects_of
from pgm_facets.display.wording import column_text, listed, name_text
from pgm_facets.interpret.arguments import check_model, index_of
from pgm_facets.interpret.arrangement import Arrangement, arrange, gradients_among
from pgm_facets.interpret.clusters import MAX_COLUMNS
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.models.tree import LatentTree

MAX_CONTRASTS = 3
_AVERAGE = "near the average in every column"
_NAME_LENGTH = 60
_LEAST_STEP = 0.03  # of the whole rise; the figures of a smaller one would read alike
#: A column tells two clusters apart if it parts them by this share of what the best one does,
#: or clearly by itself, on the scale of `NOTABLE`.
_TELLING, _CLEAR = 0.6, 1.5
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
    title: str  # the least that tells it from the other clusters
    description: str
    phrases: list[str]  # its line of the summary


def describe_clusters(
    model: LatentTree, facet: Hashable, *, max_traits: int = MAX_CONTRASTS
) -> pd.DataFrame:
    """A few words on each cluster of a facet, such as "high proline, high alcohol".

    The words say where a cluster differs most from all the others and, unless that is already
    said, from the one that is most like it. Facets that share its columns are held equal. No two
    clusters read the same.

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
    return tabulate_portraits(portray(facet, arrange(Distributions(model), facet), max_traits))


def tabulate_portraits(clusters: list[Portrait]) -> pd.DataFrame:
    """See `describe_clusters`."""
    records = [(cluster.size, cluster.description, cluster.title) for cluster in clusters]
    index = index_of((cluster.name for cluster in clusters), "cluster")
    return pd.DataFrame(records, index, ["size", "description", "title"])


class Comparison:
    """Chooses what to say of each cluster, among the `aspects` of some columns.

    A column's `weights` favour those that lead the facet, so that its clusters share a vocabulary.
    `borrowed` columns come after all others.
    """

    def __init__(
        self,
        names: Sequence[Hashable],
        sizes: Floats,
        aspects: Sequence[Aspect],
        weights: Mapping[Hashable, float],
        borrowed: frozenset = frozenset(),
    ) -> None:
        self.names, self.sizes, self.aspects = names, sizes, aspects
        self.weights, self._borrowed = weights, borrowed
        shape = (len(aspects), len(sizes), len(sizes))
        self.differences = np.reshape([aspect.differences for aspect in aspects], shape)

    def by_column(self, cluster: int) -> list[Contrast]:
        """Against all the others: in each column its first aspect, or a more notable one."""
        found: dict[Hashable, Contrast] = {}
        for contrast in (aspect.contrasts[cluster] for aspect in self.aspects):
            first = found.setdefault(contrast.column, contrast)
            if contrast.effect >= max(NOTABLE, first.effect) and not contrast.is_absence:
                found[contrast.column] = contrast
        return list(found.values())

    def notable(self, cluster: int) -> list[Contrast]:
        """The most notable first. Absences count only in a cluster that has nothing else."""
        found = [contrast for contrast in self.by_column(cluster) if contrast.effect >= NOTABLE]
        found.sort(key=lambda contrast: -round(contrast.effect * self.weights[contrast.column], 9))
        found.sort(key=lambda contrast: contrast.column in self._borrowed)
        return [contrast for contrast in found if not contrast.is_absence] or found

    def against_neighbour(self, cluster: int, said: list[Contrast]) -> list[Contrast]:
        """What parts it best from the nearest cluster that `said` does not yet tell it from."""
        if not self.aspects:
            return []
        named = {contrast.column for contrast in said}
        is_said = np.array([aspect.column in named for aspect in self.aspects])
        differences = self.differences[:, cluster]  # [aspect, rival]
        for rival in np.argsort(np.square(differences).sum(axis=0), kind="stable"):
            best = int(differences[:, rival].round(9).argmax())
            most, told = differences[best, rival], differences[is_said, rival].max(initial=0)
            if (
                self.sizes[rival] > 0
                and most >= NOTABLE / 2
                and told < min(_TELLING * most, _CLEAR)
            ):
                return [self.aspects[best].against(cluster, rival, name_text(self.names[rival]))]
        return []

    def description(self, cluster: int, contrasts: list[Contrast], most: int) -> list[Contrast]:
        """The first `most`. The last gives way if they do not tell the cluster from a neighbour."""
        further = self.against_neighbour(cluster, contrasts[:most])
        return [*contrasts[: max(most - len(further), 1)], *further][:most]

    def title(self, cluster: int) -> list[Contrast]:
        """Its most notable contrast, and what else it takes to tell it from the others."""
        chosen = self.notable(cluster)[:1]
        while len(chosen) < MAX_CONTRASTS and (further := self.against_neighbour(cluster, chosen)):
            chosen += further
        return chosen

    def phrases(self, cluster: int, contrasts: list[Contrast]) -> list[str]:
        """The first few, and one against a neighbour if need be, with their figures."""
        chosen = contrasts[:MAX_CONTRASTS]
        chosen += self.against_neighbour(cluster, chosen)
        whole = _whole_or_none(self.sizes[cluster])
        return (
            [whole] if whole else [c.text(name_text(c.column), True) for c in chosen] or [_AVERAGE]
        )


def portray(facet: Hashable, arrangement: Arrangement, most: int = MAX_CONTRASTS) -> list[Portrait]:
    """One for each cluster, in the order of the facet's states."""
    known, comparison = arrangement.known, _compare(facet, arrangement)
    steps = _steps(comparison, arrangement)
    is_aligned = arrangement.is_scale and len(known.columns[facet]) >= MAX_CONTRASTS
    levels = [aspect for aspect in comparison.aspects if isinstance(aspect, Levels)]
    moving = {aspect.column for aspect in levels if aspect.differences.max() >= NOTABLE / 2}
    titles, descriptions, phrases = [], [], []
    for i in range(len(comparison.sizes)):
        step, notable = steps[i : i + 1], comparison.notable(i)
        titles.append(step or comparison.title(i))
        descriptions.append(comparison.description(i, notable or step, most))
        line = notable
        if is_aligned:  # all name the same columns, so that they read downwards
            line = [c for c in comparison.by_column(i) if c.effect >= NOTABLE or c.column in moving]
        rest = [c for c in line if not step or c.column != step[0].column]
        phrases.append(comparison.phrases(i, [*step, *rest]))
    gradients = gradients_among(known.model, arrangement.held)
    moved = {gradient: set(known.columns[gradient]) for gradient in gradients}
    return list(
        map(
            Portrait,
            comparison.names,
            comparison.sizes,
            _texts(comparison, titles, known.schema, moved, "average"),
            _texts(comparison, descriptions, Schema(()), moved, _AVERAGE),  # names are shorter
            phrases,
        )
    )


def _compare(facet: Hashable, arrangement: Arrangement) -> Comparison:
    """In the facet's own columns. It borrows others if it has few, or two clusters alike in all."""
    known, own = arrangement.known, arrangement.known.columns[facet]
    has_middle = arrangement.is_gradient and len(arrangement.order) > 2
    is_test = has_middle and not known.has_order(arrangement.columns[0])

    def compare(weights: dict[Hashable, float]) -> Comparison:
        aspects = [a for column in weights for a in aspects_of(known, facet, column, is_test)]
        borrowed = frozenset(weights).difference(own)
        return Comparison(known.states[facet], known.sizes[facet], aspects, weights, borrowed)

    weights = {c: known.pairwise(facet, c) for c in arrangement.columns} if own else {}
    if len(own) >= MAX_CONTRASTS:
        comparison = compare(weights)
        pairs = np.triu_indices(len(comparison.sizes), 1)
        if (comparison.differences.max(axis=0)[pairs] >= NOTABLE).all():
            return comparison
    return compare(weights | known.ranking(facet, len(own) + MAX_COLUMNS))


def _steps(comparison: Comparison, arrangement: Arrangement) -> list[Contrast]:
    """Each cluster's level in the first leading column that moves visibly all along a scale."""
    first, k = arrangement.columns[:MAX_CONTRASTS], len(arrangement.order)
    leading = [c for c in first if comparison.weights[c] >= comparison.weights[first[0]] / 4]
    for levels in comparison.aspects if arrangement.is_scale else ():
        if not (isinstance(levels, Levels) and levels.column in leading):
            continue
        rises, least = np.diff(levels.means[arrangement.order]), _LEAST_STEP * np.ptp(levels.means)
        if not ((rises > least).all() or (rises < -least).all()):
            continue
        if len({step.degree for step in levels.contrasts}) == k:
            return levels.contrasts
        ranks = _RANKS.get(k) or ["lowest", *(f"level {i}/{k} of" for i in range(2, k)), "highest"]
        places = levels.means.argsort().argsort()
        return [c._replace(degree=ranks[i]) for c, i in zip(levels.contrasts, places, strict=True)]
    return []


def _texts(
    comparison: Comparison,
    chosen: list[list[Contrast]],
    schema: Schema,
    moved: Mapping[Hashable, set],
    if_none: str,
) -> list[str]:
    """Each cluster's contrasts. Those that would read alike get figures, or else their names.

    `moved` has the columns of each gradient that is held equal.
    """

    def parts(contrasts: list[Contrast], has_figure: bool) -> list[str]:
        return [c.text(column_text(schema, c.column, _NAME_LENGTH), has_figure) for c in contrasts]

    uses = Counter(frozenset(parts(contrasts, False)) for contrasts in chosen)
    texts = []
    for size, contrasts in zip(comparison.sizes, chosen, strict=True):
        words = parts(contrasts, uses[frozenset(parts(contrasts, False))] > 1)
        if held := [name_text(y) for y in moved if any(c.column in moved[y] for c in contrasts)]:
            words.append(f"for their {listed(held)}")
        texts.append(_whole_or_none(size) or ", ".join(words) or if_none)
    return [
        text if texts.count(text) == 1 else f"{text} [{name_text(name, None)}]"
        for text, name in zip(texts, comparison.names, strict=True)
    ]


def _whole_or_none(size: float) -> str:
    return "no rows" if size == 0 else "all rows" if size > 1 - 1e-12 else ""
