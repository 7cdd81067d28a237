"""What helps to defend an answer: the others that were passed over, fit tables and stability."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import pandas as pd

from pgm_facets.data.messages import quote_all
from pgm_facets.display.ladder import some_rungs
from pgm_facets.display.wording import names_text
from pgm_facets.interpret import bootstrap
from pgm_facets.interpret.fit_indices import tabulate_fit
from pgm_facets.interpret.study import Study
from pgm_facets.models.latent_tree import LatentTreeModel

_MOST_ANSWERS = 7


class Answer(NamedTuple):
    """A row of `FacetFinder.alternatives_`."""

    n_facets: int
    explained: float
    chosen: bool
    facets: list[str]  # each by its first columns


def answers(alternatives: pd.DataFrame | None) -> list[Answer]:
    if alternatives is None:
        return []
    if not (isinstance(alternatives, pd.DataFrame) and set(Answer._fields) <= set(alternatives)):
        raise ValueError(
            "alternatives must be the alternatives_ of a FacetFinder: a DataFrame with the columns "
            f"{quote_all(Answer._fields)}."
        )
    rows = some_rungs(alternatives, _MOST_ANSWERS)[list(Answer._fields)].itertuples(index=False)
    return [
        Answer(n, share, chosen, [names_text(columns, 4) for columns in facets])
        for n, share, chosen, facets in rows
    ]


def fit_tables(
    model: LatentTreeModel, study: Study, facets: Iterable[Hashable]
) -> dict[Hashable, pd.DataFrame]:
    return {facet: tabulate_fit(model, study.sample, facet) for facet in facets}


def stability(
    model: LatentTreeModel, study: Study, show_progress: bool
) -> dict[Hashable, pd.Series]:
    """Each facet's row of `interpret.stability`."""
    rows = study.sample.table, study.sample.design
    return dict(bootstrap.tabulate_stability(model, *rows, show_progress=show_progress).iterrows())
