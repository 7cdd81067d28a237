import json

import numpy as np
import pytest
from pgmpy.models import DiscreteBayesianNetwork

from pgm_facets import DataWarning, HuginPropagation, HybridBayesianNetwork, LatentTreeModel
from pgm_facets.data.schema import Traits
from tests.network_oracles import example, random_network


@pytest.mark.parametrize("seed", range(8))
def test_json_is_exact(seed, tmp_path):
    network = random_network(seed)
    network.latents, network.outcomes = {"d0"}, {network._node_of("x0")}
    network.column_labels["x0"], network._traits["x0"] = "How tall?", Traits(lowest=0.0)
    network.save(tmp_path / "network.json")
    loaded = HybridBayesianNetwork.load(tmp_path / "network.json")
    assert (loaded, list(loaded), loaded.schema) == (network, list(network), network.schema)
    assert loaded.simulate(20, seed=0).equals(network.simulate(20, seed=0))


@pytest.mark.parametrize("suffix", [".json", ".bif"])
def test_a_trees_file_opens_as_a_network(patients, suffix, tmp_path):
    patients.save(path := tmp_path / f"tree{suffix}")
    network, rows = HybridBayesianNetwork.load(path), patients.simulate(9, seed=0)
    assert network.latents == patients.latents
    assert network.log_likelihood(rows) == pytest.approx(patients.log_likelihood(rows))
    network.save(tmp_path / "network.json")
    with pytest.raises(ValueError, match=r"use HybridBayesianNetwork\.load"):
        LatentTreeModel.load(tmp_path / "network.json")
    with pytest.raises(ValueError, match="BIF has no continuous nodes"):
        network.save(tmp_path / "network.bif")


@pytest.fixture
def document(tmp_path):
    network = HybridBayesianNetwork([("d", "e"), ("d", "x"), ("x", "y")])
    rows = random_network(1, n_discrete=2, n_continuous=2).simulate(30, seed=0)
    network.fit(
        rows.iloc[:, :0].assign(d=[0, 1] * 15, e=[0, 1, 2] * 10, x=rows["x0"], y=rows["x1"])
    )
    network.save(tmp_path / "network.json")
    return json.loads((tmp_path / "network.json").read_text())


@pytest.mark.parametrize(
    ("place", "change", "message"),
    [
        (None, {"version": 2}, "reads up to 1. Upgrade"),
        (None, {"format": "other"}, "not a network"),
        (None, {"extra": 1}, "'extra' is unknown"),
        (1, {"name": "d"}, r"nodes\[1\]: 'd' is defined twice"),
        (1, {"parents": ["x"]}, r"nodes\[1\] \('e'\): 'x' in \"parents\""),
        (1, {"parents": []}, r"shape \(1, 3\)"),
        (0, {"probabilities": [[0.2, 0.2]]}, "sum to 1"),
        (0, {"parents": ["e"], "probabilities": [[1, 0]] * 3}, "cycle"),
        (0, {"roles": [3]}, '"roles" must list texts'),
        (3, {"covariances": [[[-1]]]}, r"nodes\[3\] \('y'\).*not positive definite"),
        (3, {"continuous_parents": ["d"]}, "continuous column"),
        (3, {"coefficients": [[["1"]]]}, "only numbers"),
    ],
)
def test_a_damaged_file_is_refused_with_its_place(document, place, change, message, tmp_path):
    (document if place is None else document["nodes"][place]).update(change)
    (tmp_path / "bad.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=f"Cannot load .*bad.json: .*{message}"):
        HybridBayesianNetwork.load(tmp_path / "bad.json")


def test_any_wrong_value_is_a_value_error(document, tmp_path):
    for record in (document, document["nodes"][1], document["nodes"][3]):
        for field, right in list(record.items()):
            for record[field] in (None, 1.5, "x", {}, [[]], [{}], [None]):
                (tmp_path / "bad.json").write_text(json.dumps(document))
                try:
                    HybridBayesianNetwork.load(tmp_path / "bad.json").check_model()
                except ValueError as error:
                    message = str(error)
                    assert message.startswith("Cannot load")
            record[field] = right


def test_standard_bif_goes_to_pgmpy_and_comes_back(tmp_path):
    ours, theirs = str(tmp_path / "ours.bif"), str(tmp_path / "theirs.bif")
    HybridBayesianNetwork.from_network(example("asia")).save(ours)
    DiscreteBayesianNetwork.load(ours).save(theirs)
    for cpd in HybridBayesianNetwork.load(theirs).cpds:
        assert cpd == example("asia").get_cpds(cpd.variable)
    with pytest.raises(ValueError, match="'either' has 2 parents"):
        LatentTreeModel.load(ours)


@pytest.mark.parametrize("route", ["bif", "xdsl"])
def test_pyagrum_reads_what_the_documented_routes_write(patients, route, tmp_path):
    pyagrum = pytest.importorskip("pyagrum")
    odd = {
        "pain": ["not at all", "<5, >2"],
        "region": ["Zürich", "東京", "table"],
        "pills": [-1, 1.5],
    }
    model = patients.rename({"owner": "owns a home?", "means": "type"}, states=odd)
    network = model.to_discrete_bayesian_network(continuous="bin")
    path = str(tmp_path / f"model.{route}")
    if route == "bif":
        with pytest.warns(DataWarning) as caught:
            HybridBayesianNetwork.from_network(network).save(path)
        assert "'U' got a second" in str(caught[0].message)
        assert "'owns a home?' as owns_a_home" in str(caught[1].message)
    else:
        network.save(path)
    theirs = pyagrum.LazyPropagation(pyagrum.loadBN(path))
    theirs.setEvidence({"pain": "not_at_all" if route == "bif" else "not at all", "income": 1})
    evidence = {"pain": "not at all", "income": network.states["income"][1]}
    for name in ("health", "pills", "region", "visits"):
        ours = HuginPropagation(network).query([name], evidence).values
        np.testing.assert_allclose(theirs.posterior(name).toarray(), ours, atol=1e-6)
