"""Small tables, and ways to compare what is learned from them."""

import time

import numpy as np
import pandas as pd

from pgm_facets import EAST, FacetFinder, Pouch


def two_facets(n_rows=300, seed=0):
    """Two independent clusterings: of the measurements a and b, and of the answers p to s."""
    rng = np.random.default_rng(seed)
    size, taste = rng.random(n_rows) < 0.35, rng.random(n_rows) < 0.45
    table = {name: 5.0 * size + rng.normal(size=n_rows) for name in "ab"}
    table |= {name: np.where(taste ^ (rng.random(n_rows) < 0.1), "yes", "no") for name in "pqrs"}
    return pd.DataFrame(table)


def east(**options):
    return EAST(**{"random_state": 0, "show_progress": False, **options})


def finder(**options):
    return FacetFinder(**{"random_state": 0, "show_progress": False, **options})


def columns_by_facet(model):
    """Each facet's columns, with its number of clusters."""
    homes = {column: model._facets_of(column) for column in model.schema.columns}
    return {
        frozenset(column for column in homes if y in homes[column]): model.get_cardinality(y)
        for y in model.facets
    }


def wait_until(condition):
    give_up = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.02)


def assert_same_model(first, second, tolerance=0.0):
    assert list(first.edges) == list(second.edges)
    for ours, theirs in zip(first.cpds, second.cpds, strict=True):
        for name in ("means", "covariances") if isinstance(ours.variable, Pouch) else ("values",):
            np.testing.assert_allclose(
                getattr(ours, name), getattr(theirs, name), rtol=tolerance, atol=tolerance
            )


def assert_sound(search, data, sample_weight=None):
    """The model is valid, regular and finite, covers every row, and is where the history ends."""
    model = search.model_
    assert model.check_model()
    regular = model.regularize()
    assert (len(regular), regular.n_parameters) == (len(model), model.n_parameters)
    bic_score = model.bic_score(data, sample_weight)
    assert np.isfinite(bic_score)
    np.testing.assert_allclose(search.history_["bic_score"].iloc[-1], bic_score, 1e-6, 1e-3)
    assert np.isfinite(search.score_samples(data)).all()
    posteriors = search.transform(data)
    assert len(posteriors) == len(data)
    np.testing.assert_allclose(posteriors.sum(axis=1), len(model.facets))
