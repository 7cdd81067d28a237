"""What helps to defend an answer: the others that were passed over, fit tables and stability."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import pandas as pd

from pgm_facets.data.messages import quote_all
from pgm_facets.data.weights import scaled_weights
from pgm_facets.display.rows import Rows
from pgm_facets.display.wording import names_text
from pgm_facets.interpret import bootstrap
from pgm_facets.interpret.fit_indices import fit_table
from pgm_facets.models.latent_tree import LatentTreeModel


class Answer(NamedTuple):
    """A line of `FacetFinder.alternatives_`."""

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
    lines = alternatives[list(Answer._fields)].itertuples(index=False)
    return [
        Answer(n, share, chosen, [names_text(columns, 4) for columns in facets])
        for n, share, chosen, facets in lines
    ]


def fit_tables(
    model: LatentTreeModel, rows: Rows, facets: Iterable[Hashable]
) -> dict[Hashable, pd.DataFrame]:
    return {facet: fit_table(model, rows.frame, facet, **rows.weighting) for facet in facets}


def stability(model: LatentTreeModel, rows: Rows, show_progress: bool) -> dict[Hashable, pd.Series]:
    """Each facet's line of `interpret.stability`."""
    weights = scaled_weights(rows.weights, rows.weight_type)
    table = bootstrap.stability(
        model, rows.frame, sample_weight=weights, show_progress=show_progress
    )
    return dict(table.iterrows())
