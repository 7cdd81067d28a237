import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
from pgmpy.factors.continuous import LinearGaussianCPD
from pgmpy.factors.discrete import TabularCPD
from pgmpy.inference import BeliefPropagation

from pgm_facets import ConditionalGaussianCPD, HuginPropagation, HybridBayesianNetwork, Pouch
from tests import oracles
from tests.network_oracles import Enumeration, example, random_network

BODY = Pouch("height", "weight")


@pytest.fixture
def people():
    edges = [("sex", BODY), ("age", BODY), ("height", "reach"), ("sex", "sport")]
    network = HybridBayesianNetwork(edges)
    network.add_cpds(
        TabularCPD("sex", 2, [[0.5], [0.5]]),
        TabularCPD("age", 2, [[0.2], [0.8]]),
        TabularCPD("sport", 2, [[0.9, 0.5], [0.1, 0.5]], ["sex"], [2]),
        ConditionalGaussianCPD(
            BODY,
            [[120, 25], [165, 60], [122, 26], [178, 80]],
            [[[36, 18], [18, 49]]] * 4,
            ["sex", "age"],
            evidence_card=[2, 2],
        ),
        LinearGaussianCPD("reach", [5, 1.2], 2, ["height"]),
    )
    return network


def snapshot(network):
    return repr(network.nodes(data=True)), repr(network.edges(data=True)), network.copy().cpds


@pytest.mark.parametrize("seed", range(6))
def test_a_tree_converts_exactly(seed):
    model = oracles.random_model(seed)
    network, rows = model.to_hybrid_network(), oracles.rows_with_missing_cells(model, 30, seed)
    assert (list(network), network.latents) == (list(model), model.latents)
    assert network.log_likelihood(rows) == pytest.approx(model.log_likelihood(rows), rel=1e-11)
    np.testing.assert_allclose(
        network.predict_probability(rows), model.predict_probability(rows), atol=1e-11
    )
    network.get_cpds("Y1").values[:] = 0
    assert model.check_model()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda n: n.add_edge("reach", "weight"), "cycle: .*'reach'"),
        (lambda n: n.add_edges_from([("new", "age"), ("age", "new")]), "cycle: .*'new'"),
        (lambda n: n.add_edge("height", "weight"), "correlated already"),
        (lambda n: n.add_edge("reach", "sport"), "'sport' is discrete.*parent 'reach'"),
        (lambda n: n.add_edge("sex", Pouch("height", "shoe")), "another node has 'height'"),
        (lambda n: n.remove_edge("weight", "reach"), "no edge from 'weight' to 'reach'"),
        (lambda n: n.remove_nodes_from(["height", "shoe"]), "'shoe' is not in the model"),
        (lambda n: n.do(["height", "shoe"], inplace=True), "'shoe' is not in the model"),
        (lambda n: n.add_cpds(ConditionalGaussianCPD("sex", 0, 1)), "'sport' is discrete.*'sex'"),
        (lambda n: n.add_cpds(TabularCPD("reach", 1, [[1]])), "'reach' is discrete"),
        (lambda n: n.add_cpds(TabularCPD("height", 1, [[1]])), "needs a ConditionalGaussianCPD"),
        (lambda n: n.add_cpds(ConditionalGaussianCPD("height", 0, 1)), "one whole node"),
        (lambda n: n.add_cpds(TabularCPD("age", 1, [[1]]), None), "not a NoneType"),
    ],
)
def test_a_refused_edit_names_the_nodes_and_changes_nothing(people, edit, message):
    before = snapshot(people)
    with pytest.raises(ValueError, match=message):
        edit(people)
    assert snapshot(people) == before


def test_an_edge_may_leave_from_one_column_of_a_pouch(people):
    rows = people.simulate(300, seed=0)
    assert people.copy().fit(rows).get_cpds("reach").continuous_evidence == ["height"]
    people.add_edge("weight", "reach")
    with pytest.raises(ValueError, match=r"graph gives it the continuous parents \['height', 'w"):
        people.check_model()
    assert people.fit(rows).get_cpds("reach").continuous_evidence == ["height", "weight"]
    people.remove_edge("height", "reach")
    assert people.fit(rows).get_cpds("reach").continuous_evidence == ["weight"]


def test_do_and_remove_node_change_tables_as_pgmpy_does():
    theirs = example("asia").copy()
    ours = HybridBayesianNetwork.from_network(theirs)
    ours, theirs = ours.do(["either", "bronc"]), theirs.do(["either", "bronc"])
    for network in (ours, theirs):
        network.remove_node("either")
    assert set(ours.edges) == set(theirs.edges)
    assert all(cpd == theirs.get_cpds(cpd.variable) for cpd in ours.cpds)


def test_setting_a_column_leaves_the_rest_of_its_pouch_alone(people):
    done = HuginPropagation(people.do("height")).query(["weight", "reach"], {"height": 200})
    prior = Enumeration(people, {}).moments(["weight"])[0].item()
    np.testing.assert_allclose(done.mean(), [prior, 245])
    with pytest.raises(TypeError, match="as evidence"):
        people.do({"sex": 0})
    people.remove_node("height")
    assert people.check_model()
    assert people.get_cpds("reach").means.item() == pytest.approx(5 + 1.2 * 146.25)


def test_graph_queries_know_columns_and_colliders(people):
    assert not people.is_dconnected("sex", "age")
    assert people.is_dconnected("sex", "age", observed=["weight"])
    assert people.is_dconnected("sex", "reach", observed=["weight"])
    assert not people.is_dconnected("sex", "reach", observed=["height", "weight"])
    assert people.get_ancestors("reach") == {"reach", BODY, "sex", "age"}
    assert set(people.get_markov_blanket("sex")) == {BODY, "age", "sport"}
    assert people.minimal_dseparator("sport", "height") == {"sex"}
    with pytest.raises(NotImplementedError, match="use HuginPropagation"):
        BeliefPropagation(people)


def test_a_trees_graph_queries_take_a_column_inside_a_pouch():
    model = oracles.small_model()
    assert model.get_ancestors(["a"]) == {"Y1", Pouch("a", "b")}
    (assertion,) = model.local_independencies("a").get_assertions()
    assert assertion.get_assertion() == ({"a"}, {"Y2", "u", "v", Pouch("c")}, {"Y1"})


@pytest.mark.parametrize(
    "clone", [HybridBayesianNetwork.copy, lambda n: pickle.loads(pickle.dumps(n))]
)
def test_a_copy_is_whole_and_independent(people, clone):
    twin = clone(people)
    assert snapshot(twin) == snapshot(people)
    twin.get_cpds("reach").coefficients[:] = np.nan
    assert people.check_model()


@pytest.mark.parametrize("seed", range(4))
def test_the_picture_has_every_node_in_a_box_of_its_own(seed):
    network = random_network(seed, n_discrete=6, n_continuous=5)
    network.add_edge("d0", "<b>$x$")
    svg = ElementTree.fromstring(network._repr_svg_())
    assert "<b>$x$" in [text.text for text in svg.findall(".//{*}text")]
    boxes = [
        [float(box.get(k)) for k in ("x", "y", "width", "height")]
        for box in svg.findall("{*}g/{*}rect")
    ]
    assert len(boxes) == len(network)
    for at, (x, y, width, height) in enumerate(boxes):
        assert all(
            x + width <= u or u + w <= x or y + height <= v or v + h <= y
            for u, v, w, h in boxes[:at]
        )
