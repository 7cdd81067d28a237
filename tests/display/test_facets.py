import pytest

from pgm_facets import interpret
from pgm_facets.models.graph import Verdict
from tests.awkward_models import wide


def blocks(model):
    return {block.partition(":")[0]: block for block in model.summary().split("\n\n")}


def test_a_reader_sees_that_a_column_follows_two_facets(crabs):
    table, text = interpret.facet_table(crabs), blocks(crabs)
    assert table.index[["rear" in columns for columns in table["columns"]]].tolist() == [
        "size",
        "species",
    ]
    assert "with species: length, depth, rear, front\n" in text["size"]
    assert "Shares   with size: all of these" in text["species"]
    assert "Described with size held equal" in text["species"]
    assert "held equal" not in text["size"]


def test_a_facet_that_is_not_firm_claims_no_certainty(crabs):
    text = blocks(crabs)
    assert "Not firm: a search of fewer rows finds other clusters (agreement 0.50" in text["sex"]
    assert "certainty" not in text["sex"]
    assert "certainty" in text["species"]
    assert crabs.summary().count("Not firm") == 1


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"max_clusters": 2}, ["sex", "species"]),
        ({"max_clusters": 3}, []),
        ({"max_clusters": 2, "n_clusters": 2}, []),
    ],
)
def test_more_types_may_fit_at_the_limit(crabs, settings, expected):
    crabs._finder_settings = settings
    assert [y for y, text in blocks(crabs).items() if "More clusters may fit" in text] == expected


def test_facets_in_brief_keep_their_cautions():
    model = wide(n_latents=30)
    model._verdicts = dict.fromkeys(model.facets, Verdict(False, 0.2))
    assert model.summary().lower().count("not firm") == 30


def test_the_parameters_of_shapes_are_accounted_for(patients, shoppers):
    n_clusters, n_parts = map(patients.get_cardinality, ["health", "S1"])
    n_held = n_clusters * (n_parts - 1) + 2 * n_parts
    assert (
        f"of 1 column take {n_held} of the {patients.n_parameters} parameters" in patients.summary()
    )
    assert "shapes=False or --no-shapes" in patients.summary()
    assert "shapes" not in shoppers.summary()
