import pickle

import pytest

from pgm_facets import interpret


@pytest.mark.parametrize(
    "duplicate",
    [
        lambda model: model.copy(),
        lambda model: model.reroot("means"),
        lambda model: pickle.loads(pickle.dumps(model)),
    ],
)
def test_only_clusterings_are_facets(patients, duplicate):
    model = duplicate(patients)
    assert model.facets == ("health", "means")
    assert model.latents == {"health", "means", "S1", "U"}


def test_a_column_belongs_to_the_facet_above_its_shape(patients):
    assert interpret.facet_table(patients)["columns"].map(set).to_dict() == {
        "health": {"pain", "pills", "visits"},
        "means": {"owner", "income", "savings"},
    }


def test_predictions_are_of_facets_alone(patients):
    rows = patients.simulate(5, seed=0)
    assert list(patients.predict(rows)) == ["health", "means"]
    assert patients.predict_probability(rows).shape == (5, 4)
