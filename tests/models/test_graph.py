import copy
import itertools

import networkx as nx
import pytest
from matplotlib.figure import Figure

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


@pytest.mark.parametrize("duplicate", [lambda model: model, copy.deepcopy])
def test_networkx_draws_weighs_and_writes_a_model(patients, duplicate):
    model, plain = duplicate(patients), nx.DiGraph(list(patients.edges))
    axes = Figure().subplots()
    nx.draw(model, ax=axes, with_labels=True)
    assert {text.get_text() for text in axes.texts} == set(map(str, model))
    assert nx.pagerank(model) == pytest.approx(nx.pagerank(plain))
    assert nx.dijkstra_path_length(model, "health", "owner") == 2

    written = nx.parse_graphml("\n".join(nx.generate_graphml(model)))
    assert set(written.edges) == {(str(u), str(v)) for u, v in model.edges}
    assert written.nodes["S1"] == {"roles": "latents", "purpose": "shape"}
    assert '"latents"' in "".join(nx.generate_gexf(model))
    assert model.nodes["S1"]["roles"] == {"latents"}  # as pgmpy has it
    assert nx.relabel_nodes(model, {"U": "V"}).latents == {"health", "means", "S1", "V"}


def test_edges_take_attributes_as_in_networkx_and_weights_as_in_pgmpy():
    model = LatentTreeModel()
    model.add_edge("Y", "a", 2, colour="red")
    model.add_edges_from([("Y", "b", 3), ("Y", "c", {"colour": "blue"})], style="dashed")
    model.add_edges_from([("Y", "d")], weights=[4])
    assert dict(model["Y"]) == {
        "a": {"weight": 2, "colour": "red"},
        "b": {"weight": 3, "style": "dashed"},
        "c": {"colour": "blue", "style": "dashed"},
        "d": {"weight": 4},
    }


def test_a_copy_has_its_own_attributes():
    model = small_model()
    model.graph["waves"], model.edges["Y1", "u"]["waves"], model.nodes["u"]["waves"] = [1], [2], [3]
    twin = model.copy()
    for attributes in (model.graph, model.edges["Y1", "u"], model.nodes["u"]):
        attributes["waves"].clear()
    assert twin.graph == {"waves": [1]}
    assert (twin.edges["Y1", "u"], twin.nodes["u"]) == ({"waves": [2]}, {"waves": [3]})
    assert nx.is_frozen(model.copy(as_view=True))
