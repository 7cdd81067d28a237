import numpy as np
import pytest
from pgmpy.factors.discrete import TabularCPD

from pgm_facets import ConditionalGaussianCPD, LatentTreeModel, Pouch
from pgm_facets.interpret import describe_clusters, information_curves, profiles
from tests import oracles


def one_column(sizes, *, means=None, spreads=None, shares=None):
    model = LatentTreeModel([("Y", "x")])
    if shares is None:
        variances = np.square(spreads).reshape(-1, 1, 1)
        leaf = ConditionalGaussianCPD(Pouch("x"), np.c_[means], variances, ["Y"])
    else:
        leaf = TabularCPD("x", len(shares[0]), np.transpose(shares), ["Y"], [len(sizes)])
    model.add_cpds(TabularCPD("Y", len(sizes), np.c_[sizes]), leaf)
    return model


@pytest.mark.parametrize("facet", ["Y1", "Y2"])
def test_profiles_match_simulated_rows(facet):
    model = oracles.small_model()
    rows = model.simulate(400_000, include_latents=True, seed=0)
    table = profiles(model, facet, columns=model.schema.columns)
    assert len(table) == model.get_cardinality(facet) * (3 + 2 + 3)
    for found in table.itertuples():
        cells, inside = rows[found.column], rows[facet] == found.cluster
        if found.category is None:
            assert found.std == pytest.approx(cells[inside].std(), rel=0.03)
            assert found.overall_std == pytest.approx(cells.std(), rel=0.03)
        else:
            cells = cells == found.category
            assert np.isnan(found.std)
        assert found.size == pytest.approx(inside.mean(), abs=0.005)
        assert found.value == pytest.approx(cells[inside].mean(), abs=0.03 * cells.std())
        assert found.overall == pytest.approx(cells.mean(), abs=0.01 * cells.std())


@pytest.mark.parametrize("coverage", [0.5, 0.9, 0.99])
@pytest.mark.parametrize("facet", ["spend", "taste"])
def test_profiles_take_the_columns_that_reach_the_coverage(shoppers, facet, coverage):
    curve = information_curves(shoppers, facet).coverage
    expected = list(curve.index[: (curve < coverage).sum() + 1])
    assert list(profiles(shoppers, facet, coverage=coverage).column.unique()) == expected
    assert profiles(shoppers, facet, coverage=coverage, max_columns=1).column.nunique() == 1


def test_categories_keep_their_type_beside_continuous_columns(shoppers):
    categories = profiles(shoppers, "taste", columns=["milk", "age"]).category
    assert repr(list(categories)) == "[0, 0, 1, 1, None, None]"


def test_descriptions_name_what_stands_out(shoppers):
    table = describe_clusters(shoppers, "spend", max_traits=2)
    np.testing.assert_allclose(table["size"], [0.5, 0.4, 0.1])
    assert table.description["thrifty"] == "low basket, low income"
    assert table.description["lavish"] == "very high income, very high basket"
    assert describe_clusters(shoppers, "taste").description.to_dict() == {
        "tea": "drink = tea, milk = 1",
        "coffee": "drink = coffee, milk = 0",
    }


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (one_column([0.95, 0.05], means=[0, 5], spreads=[1, 1]), ["low x", "very high x"]),
        (one_column([0.5, 0.5], means=[0, 0], spreads=[1, 5]), ["middling x", "varied x"]),
        (
            one_column([0.25] * 4, means=[10, 20, 70, 80], spreads=[1] * 4),
            ["low x (10)", "low x (20)", "high x (70)", "high x (80)"],
        ),
        (
            one_column([0.5, 0.5], shares=[[0.5, 0.5, 0, 0], [0, 0, 0.4, 0.6]]),
            ["x = 0 or 1", "x = 2 or 3"],
        ),
        (one_column([1.0], means=[0], spreads=[1]), ["all rows"]),
    ],
)
def test_wording(model, expected):
    assert describe_clusters(model, "Y").description.tolist() == expected


def test_new_names_are_saved_and_shown(shoppers, tmp_path):
    renamed = shoppers.rename({"spend": "Budget"}, states={"Budget": {"lavish": "Rich"}})
    renamed.save(tmp_path / "model.json")
    table = describe_clusters(LatentTreeModel.load(tmp_path / "model.json"), "Budget")
    assert list(table.index) == ["thrifty", "plain", "Rich"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["age", "height"]}, "not columns of the model: 'height'"),
        ({"coverage": 95}, "coverage must be a share"),
        ({"max_columns": 0}, "max_columns must be"),
    ],
)
def test_bad_arguments_are_named(shoppers, options, message):
    with pytest.raises(ValueError, match=message):
        profiles(shoppers, "spend", **options)
