"""A facet as a whole, in words: its title, the kind of its clusters, its ties, and cautions."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from pgm_facets.data.schema import Schema
from pgm_facets.display.wording import column_text, listed, name_text, split_stem
from pgm_facets.interpret.arguments import check_model
from pgm_facets.interpret.arrangement import Arrangement, arrange, gradients_among
from pgm_facets.interpret.curves import N_SAMPLES, Information
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.interpret.entropy import shared_information
from pgm_facets.interpret.facets import measure_facets
from pgm_facets.interpret.held_equal import sharers
from pgm_facets.models.tree import LatentTree

_TITLE_LENGTH = 64
_MOST_IN_TITLE = 3
_GRADIENT = "levels of a gradient"
_FIRM = 0.6  # the least `Verdict.firmness`
#: By the correlation of two Gaussians that share as much information (Linfoot, 1957).
_CLOSENESS = {"closely": 0.5, "moderately": 0.3, "loosely": 0.1}


def facet_table(
    model: LatentTree, *, n_samples: int = N_SAMPLES, random_state: Any = 0
) -> pd.DataFrame:
    """The facets by how much of the table they explain, and how cleanly each parts its clusters.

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
        - ``columns``: a tuple of its own columns, in the table's order. A column that follows
          several facets is listed for each.
        - ``strength``: its mutual information with the whole row, in nats.
        - ``separation``: strength over the facet's entropy. It is 1 if every row's cluster is
          certain, and 0 if the columns say nothing about it or there is only one cluster.
        - ``accuracy``: the share of complete rows that `predict` gets right, if the model is true.
        - ``explained``: the share of the table's variation that lies between its clusters, in
          its own columns. Every modelled column counts alike, so the facets' shares add up.
        - ``title``: its leading columns, or their questions.
        - ``kind``: "distinct groups", "overlapping types", "partly distinct", "levels of a
          gradient" or "one cluster". `FacetFinder` tells types from a gradient by a test on the
          rows; other models are judged by the distances between their clusters.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret
    >>> iris = load_iris(as_frame=True).data
    >>> model = LatentTreeModel([("kind", Pouch(iris.columns))])
    >>> model = model.fit(iris, LatentTreeEM(random_state=0))
    >>> interpret.facet_table(model)["n_clusters"].to_dict()
    {'kind': 2}
    """
    check_model(model)
    return tabulate_facets(Information(model, n_samples, random_state))


def tabulate_facets(information: Information) -> pd.DataFrame:
    """See `facet_table`."""
    table = measure_facets(information)
    arrangements = [arrange(information, facet) for facet in table.index]
    titles = [_title(information.schema, arrangement.columns) for arrangement in arrangements]
    return table.assign(
        title=pd.Series(titles, table.index, dtype=str),
        kind=pd.Series(list(map(kind_text, arrangements)), table.index, dtype=str),
    )


def _title(schema: Schema, columns: Sequence[Hashable]) -> str:
    """As many of the first columns as fit. What a grid's questions share is said once, or not."""
    columns = columns[:_MOST_IN_TITLE]
    stem, items = split_stem([str(schema.labels.get(column, column)) for column in columns])
    quote = '"' if any(column in schema.labels for column in columns) else ""
    comma = "; " if any("," in item for item in items) else ", "
    for count in range(len(items), 1, -1):
        if len(title := f"{stem} {comma.join(items[:count])}") <= _TITLE_LENGTH:
            return f"{quote}{name_text(title, None)}{quote}"
    if items and not quote:  # the names are the questions
        schema = replace(schema, labels={column: str(column) for column in schema.columns})
    texts = [column_text(schema, column, _TITLE_LENGTH) for column in columns]
    while len(texts) > 1 and len(", ".join(texts)) > _TITLE_LENGTH:
        texts.pop()
    return ", ".join(texts)


def kind_text(arrangement: Arrangement) -> str:
    """Whether the clusters are distinct groups or levels of a gradient, in two or three words."""
    if len(arrangement.order) == 1:
        return "one cluster"
    if all(len(group) == 1 for group in arrangement.groups):
        return "distinct groups"
    if len(arrangement.groups) > 1:
        return "partly distinct"
    return _GRADIENT if arrangement.is_gradient else "overlapping types"


def kind_sentence(arrangement: Arrangement, clusters: Sequence[Hashable]) -> str:
    """The same in a sentence, which names the clusters if they are not all of one kind."""
    alone = [name_text(clusters[group[0]]) for group in arrangement.groups if len(group) == 1]
    joined = [
        listed([name_text(clusters[i]) for i in group])
        for group in arrangement.groups
        if len(group) > 1
    ]
    if not joined or len(arrangement.groups) == 1:
        has_order = arrangement.is_scale and arrangement.known.has_order(arrangement.columns[0])
        is_ranked = arrangement.is_gradient or (has_order and len(arrangement.order) > 2)
        return f"{kind_text(arrangement).capitalize()}{', from low to high' if is_ranked else ''}."
    blend = "are levels of a gradient" if arrangement.is_continuum else "overlap"
    blends = "; ".join(
        [
            f"{joined[0]} {blend}",
            *(f"so {'are' if arrangement.is_continuum else 'do'} {names}" for names in joined[1:]),
        ]
    )
    if not alone:
        return f"{blends}. These {len(joined)} sets are distinct groups."
    verb = "is a distinct group" if len(alone) == 1 else "are distinct groups"
    return f"{listed(alone)} {verb}; {blends}."


def is_firm(model: LatentTree, facet: Hashable) -> bool:
    """False if a search of fewer rows is known to find other clusters."""
    verdict = model._verdicts.get(facet)
    return verdict is None or verdict.firmness is None or verdict.firmness >= _FIRM


def is_at_the_limit(model: LatentTree, facet: Hashable, kind: str) -> bool:
    """Whether it has as many types as `FacetFinder` was allowed to find."""
    settings = model._finder_settings
    is_free = kind != _GRADIENT and "n_clusters" not in settings
    return is_free and model.get_cardinality(facet) == settings.get("max_clusters")


def cautions(model: LatentTree, facet: Hashable, kind: str) -> list[str]:
    """A sentence for each reason not to take a facet's clusters as final."""
    found = []
    if not is_firm(model, facet):
        agreement = math.floor(100 * max(model._verdicts[facet].firmness or 0, 0) + 1e-9) / 100
        found.append(
            "Not firm: a search of fewer rows finds other clusters "
            f"(agreement {agreement:.2f}; 1 is the same)."
        )
    if is_at_the_limit(model, facet, kind):
        found.append(
            "More clusters may fit: these are all that max_clusters (--max-clusters) allowed."
        )
    return found


def held_equal_sentence(arrangement: Arrangement) -> str:
    """Which facets are held equal where its clusters are described, if any."""
    if not arrangement.held:
        return ""
    gradients = gradients_among(arrangement.known.model, arrangement.held)
    sentence = f"Described with {listed(list(map(name_text, arrangement.held)))} held equal"
    if not gradients:
        return f"{sentence}."
    return f'{sentence}: "high" is high for their {listed(list(map(name_text, gradients)))}.'


def shared_columns(
    model: LatentTree, columns: Sequence[Hashable], facet: Hashable
) -> dict[tuple, list[Hashable]]:
    """Those of a facet's `columns` that follow others too, by these others."""
    found: dict[tuple, list[Hashable]] = {}
    for column in columns if sharers(model, facet) else ():
        if others := tuple(other for other in model._facets_of(column) if other != facet):
            found.setdefault(others, []).append(column)
    return found


def ties(known: Distributions, facet: Hashable) -> dict[Hashable, str]:
    """How closely each neighbouring facet is tied to this one, the closest first."""
    correlations = {
        other: math.sqrt(-math.expm1(-2 * shared_information(known.joint(facet, other))))
        for other in [*known.joints[facet], *sharers(known.model, facet)]
        if other in known.columns
    }
    return {
        other: next(word for word, least in _CLOSENESS.items() if correlation >= least)
        for other, correlation in sorted(correlations.items(), key=lambda item: -item[1])
        if correlation >= min(_CLOSENESS.values())
    }
