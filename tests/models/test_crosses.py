"""Models with crosses and tied pouches."""

import pickle

import numpy as np
import pytest

from pgm_facets import LatentTreeModel
from pgm_facets.factors.tabular import table_of, tabular_cpd
from pgm_facets.interpret.distributions import Distributions


def test_a_shared_column_follows_every_member_of_its_cross(crabs):
    assert crabs.check_model()
    assert crabs.facets == ("size", "species", "sex")
    assert crabs._facets_of("rear") == ("size", "species")
    assert crabs._facets_of("eggs") == ("sex",)
    columns = Distributions(crabs).columns
    assert columns["species"] == ["length", "front", "rear", "depth"]
    assert set(columns["size"]) == set(crabs.schema.columns) - {"eggs"}


def test_a_cross_pays_for_effects_and_a_tied_pouch_for_one_covariance(crabs):
    latents = 2 + 3 + 3
    measurements = (4 * 3 + 6) + (4 + 1) + 3 * 2
    answers = 4 * (4 + 3) + 4 + 2
    assert crabs.n_parameters == latents + measurements + answers


def test_copies_keep_the_verdicts_and_the_nest(crabs, tmp_path):
    crabs.save(tmp_path / "crabs.json")
    assert '"version": 3' in (tmp_path / "crabs.json").read_text()
    loaded = LatentTreeModel.load(tmp_path / "crabs.json")
    for twin in loaded, crabs.copy(), pickle.loads(pickle.dumps(crabs)), crabs.reroot("sex"):
        assert (twin._verdicts, twin._nest) == (crabs._verdicts, crabs._nest)
        assert (twin._purposes, twin.n_parameters) == (crabs._purposes, crabs.n_parameters)
    renamed = crabs.rename({"size": "age", "rear": "back"})
    assert renamed._verdicts["age"].is_gradient
    assert renamed._nest[-1] == ("length", "front", "back", "depth")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: 0.9 * table + 0.05, "exactly one cluster of 'species'"),
        (lambda table: np.eye(2)[[0, 0, 0, 1, 0, 1]], "one state for each combination"),
    ],
)
def test_a_cross_must_have_each_combination_once(crabs, change, message):
    table = change(table_of(crabs.get_cpds("species")))
    crabs.add_cpds(tabular_cpd("species", "X1", table, crabs.states))
    with pytest.raises(ValueError, match=message):
        crabs.check_model()
