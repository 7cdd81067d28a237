import itertools

import networkx as nx
import pytest

from pgm_facets import LatentTreeModel, Pouch
from tests.oracles import random_model, small_model


def with_pouches_spelled_out(model):
    """Each pouch as a complete DAG of its columns (Poon et al., 2013, section 3)."""
    graph = nx.DiGraph()
    for parent, child in model.edges:
        graph.add_edges_from(
            itertools.combinations([parent, *child], 2)
            if isinstance(child, Pouch)
            else [(parent, child)]
        )
    return graph


@pytest.mark.parametrize("seed", range(8))
def test_d_separation_and_blankets_of_columns_match_networkx(seed):
    model = random_model(seed, n_latents=3, n_leaves=3)
    graph = with_pouches_spelled_out(model)
    for start, end in itertools.combinations(graph, 2):
        for given in [set(), *({name} for name in graph if name not in (start, end))]:
            separated = nx.is_d_separator(graph, start, end, given)
            assert model.is_dconnected(start, end, observed=given) != separated
    for column in model.schema.columns:
        assert set(model.get_markov_blanket(column)) == set(nx.moral_graph(graph)[column])


def test_graph_queries_take_pouches():
    model, pouch = small_model(), Pouch("a", "b")
    assert set(model.get_markov_blanket("Y1")) == {"Y2", pouch, "u"}
    assert model.get_markov_blanket(pouch) == model.get_parents("a") == ["Y1"]
    assert model.is_dconnected(pouch, Pouch("c"))
    assert not model.is_dconnected(pouch, "v", observed="Y2")
    assert not model.is_dconnected("a", "v", observed=[pouch])
    assert model.active_trail_nodes("a", observed="Y2") == {"a": {pouch, "u"}}
    assert model.minimal_dseparator("a", "v", include_latents=True) == {"Y1"}
    assert model.minimal_dseparator("a", "v") is None
    assert model.get_ancestors(Pouch("c")) == {Pouch("c"), "Y1", "Y2"}
    assert set(model.moralize()) == set(model.to_pdag()) == set(model)
    assert model.is_iequivalent(model.reroot("Y2"))


def test_listed_independencies_hold():
    model = small_model()
    local = model.local_independencies(Pouch("a", "b")).get_assertions()
    listed = model.get_independencies(include_latents=True).get_assertions()
    assert [one.event2 for one in local] == [{"Y2", Pouch("c"), "u", "v"}]
    assert listed
    for one in local + listed:
        for start, end in itertools.product(one.event1, one.event2):
            assert not model.is_dconnected(start, end, observed=one.event3)


@pytest.mark.parametrize("name", ["do", "reverse", "edge_strength", "to_dagitty", "to_lavaan"])
def test_methods_that_make_no_sense_refuse(name):
    with pytest.raises(NotImplementedError, match=f"does not support {name}: "):
        getattr(small_model(), name)()


@pytest.mark.parametrize("name", ["get_random", "from_dagitty", "from_lavaan"])
def test_constructors_that_make_no_sense_refuse(name):
    with pytest.raises(NotImplementedError, match=name):
        getattr(LatentTreeModel, name)()
