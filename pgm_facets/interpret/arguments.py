"""Checks of the arguments that the functions of this package share, and their result's labels."""

from collections.abc import Container, Hashable, Iterable, Sequence
from typing import Any

import pandas as pd

from pgm_facets.data.messages import quote, quote_all
from pgm_facets.models.tree import LatentTree


def check_model(model: object, *facets: object) -> None:
    """Raise unless `model` is a whole model, and each of `facets` is one of its facets."""
    if not isinstance(model, LatentTree):
        hint = " Pass its model_." if hasattr(model, "model_") else ""
        raise TypeError(f"model must be a LatentTreeModel, not a {type(model).__name__}.{hint}")
    model.check_model()
    for facet in facets:
        if not isinstance(facet, Hashable) or facet not in model.facets:
            raise ValueError(
                f"{quote(facet)} is not a facet of the model. Its facets are "
                f"{quote_all(model.facets)}."
            )


def index_of(labels: Iterable[Hashable], name: Hashable) -> pd.Index:
    """A flat index, also of names that are tuples."""
    return pd.Index(list(labels), name=name, tupleize_cols=False)


def listed(names: Any, known: Container) -> list[Hashable]:
    """One name or several, as a list without repeats. A `known` tuple is one name."""
    is_one = not pd.api.types.is_list_like(names) or (isinstance(names, tuple) and names in known)
    return [names] if is_one else list(dict.fromkeys(names))


def tidy(records: Iterable[tuple], labels: Sequence[str], figures: Sequence[str]) -> pd.DataFrame:
    """A table of labels followed by figures."""
    # Left to infer, pandas would turn the category 1 into 1.0 beside a None.
    table = pd.DataFrame(list(records), columns=[*labels, *figures], dtype=object)
    return table.astype(dict.fromkeys(figures, float))
