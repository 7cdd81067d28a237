import numpy as np
import pytest

from benchmarks.planted import plant
from pgm_facets.data.table import learn_table
from pgm_facets.engine.dataset import Dataset
from pgm_facets.search.climb import Climb
from pgm_facets.search.context import Context
from pgm_facets.search.facets import mending
from pgm_facets.search.facets.first_rung import first_rung
from pgm_facets.search.facets.rules import FacetRules
from pgm_facets.search.features import Features
from pgm_facets.search.latent_classes import latent_classes


def context_of(table):
    data = Dataset.of(learn_table(table), "relative")
    return Context(Features(data), np.random.default_rng(0), rules=FacetRules())


@pytest.mark.parametrize("few_facets", [0, 20], ids=["first alone", "at once"])
def test_clusters_that_follow_two_correlated_columns_give_way_to_a_pouch(few_facets, monkeypatch):
    monkeypatch.setattr(mending, "_FEW_FACETS", few_facets)
    rng = np.random.default_rng(0)
    cells = rng.normal(size=(1000, 6))
    cells[:, 1] = cells[:, 0] + 0.3 * cells[:, 1]
    context = context_of(cells + 2.5 * rng.integers(2, size=(1000, 1)))
    climb = Climb(context, latent_classes(context, context.data.single_leaves, n_states=6))
    mending.trade_clusters_for_pouches(climb, context.rules)
    ((latent, leaves),) = climb.fit.tree.leaves.items()
    assert climb.fit.tree.n_states(latent) == 2
    assert {leaf.columns for leaf in leaves} == {(0, 1), (2,), (3,), (4,), (5,)}


def test_a_search_that_is_stopped_before_any_mending_keeps_its_groups():
    context = context_of(plant(1000, 24, 4).data)
    climb = first_rung(context, context.rules, cohesion=0.7, rotate=False, given=[])
    assert len(context.monitor.best.tree.marginals) >= 4
    assert context.monitor.best.bic_score == climb.whole_bic
