"""Checks of the arguments that the functions of this package share, and their result's labels."""

import numbers
from collections.abc import Hashable, Iterable

import pandas as pd

from pgm_facets.data.messages import quote, quote_all
from pgm_facets.models.latent_tree import LatentTreeModel


def check_model(model: object, *facets: object) -> None:
    """Raise unless `model` is a whole model, and each of `facets` is one of its latents."""
    if not isinstance(model, LatentTreeModel):
        hint = " Pass its model_." if hasattr(model, "model_") else ""
        raise TypeError(f"model must be a LatentTreeModel, not a {type(model).__name__}.{hint}")
    model.check_model()
    for facet in facets:
        if not isinstance(facet, Hashable) or facet not in model.latents:
            raise ValueError(
                f"{quote(facet)} is not a facet of the model. Its facets are "
                f"{quote_all(model.facets)}."
            )


def check_count(name: str, count: object) -> None:
    """Raise unless `count` is a whole number from 1."""
    if isinstance(count, bool) or not isinstance(count, numbers.Integral) or count < 1:
        raise ValueError(f"{name} must be a whole number from 1, not {count!r}.")


def index_of(labels: Iterable[Hashable], name: Hashable) -> pd.Index:
    """A flat index, also of names that are tuples."""
    return pd.Index(list(labels), name=name, tupleize_cols=False)
