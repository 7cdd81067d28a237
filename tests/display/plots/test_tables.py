import matplotlib.pyplot as plt
import pytest
from pgmpy.factors.discrete import TabularCPD

from pgm_facets import ConditionalGaussianCPD, LatentTreeModel, interpret
from tests.awkward_models import QUESTION, odd_names, survey


@pytest.fixture
def model():
    model = LatentTreeModel([("Y", "x"), ("Y", "u"), ("Y", "Z"), ("Z", "v")])
    y, u = {"Y": ["low", "high"]}, {"u": ["no", "yes"]}
    model.add_cpds(
        TabularCPD("Y", 2, [[0.8], [0.2]], state_names=y),
        ConditionalGaussianCPD("x", [10, 20], [9, 9], evidence=["Y"], state_names=y),
        TabularCPD("u", 2, [[0.3, 0.8], [0.7, 0.2]], ["Y"], [2], state_names=y | u),
        TabularCPD("Z", 2, [[0.9, 0.4], [0.1, 0.6]], ["Y"], [2], state_names=y | {"Z": [0, 1]}),
        TabularCPD("v", 2, [[0.9, 0.1], [0.1, 0.9]], ["Z"], [2]),
    )
    return model


def read(ax):
    """The grid as {row: {heading: text}}."""
    rows = [label.get_text() for label in ax.get_yticklabels()]
    headings = [label.get_text() for label in ax.get_xticklabels()]
    grid = {row: {} for row in rows}
    for text in ax.texts:
        x, y = text.get_position()
        grid[rows[y]][headings[x]] = text.get_text()
    return grid


def test_profiles_give_each_cluster_beside_all_rows(model):
    assert read(interpret.plot_profiles(model, "Y", columns=["x", "u"])) == {
        "x": {"All\n100%": "12.0 ±5.0", "low\n80%": "10.0 ±3.0", "high\n20%": "20.0 ±3.0"},
        "u = yes": {"All\n100%": "60%", "low\n80%": "70%", "high\n20%": "20%"},
    }


def test_an_item_takes_one_line_and_its_clusters_run_from_low_to_high():
    grid = read(interpret.plot_profiles(survey(), "Y1", columns=["trust", "safe", "stars"]))
    safe = "safe: I feel safe at night."
    assert list(grid) == ["trust: I trust my neighbours.", safe, f"{safe} = Don't know", "stars"]
    assert list(grid[safe].items())[1:] == [
        ("C2\n30%", "Disagree"),
        ("C3\n40%", "Neutral"),
        ("C1\n30%", "Agree"),
    ]
    assert grid["stars"]["C3\n40%"] == "2.0 ±0.7"


def test_cells_above_average_are_orange_and_those_below_blue(model):
    ax = interpret.plot_profiles(model, "Y", columns=["x", "u"])
    shades = ax.collections[0].get_array()
    is_orange = shades[:, 1:, 0] > shades[:, 1:, 2]
    assert is_orange.tolist() == [[False, True], [True, False]]


def test_of_many_categories_the_ten_that_differ_most_are_shown():
    model, column = odd_names(), QUESTION + "Q1"
    table = interpret.profiles(model, "$y^{$", columns=[column])
    gaps = (table["size"] * (table["value"] - table["overall"]).abs()).groupby(table["category"])
    rows = read(interpret.plot_profiles(model, "$y^{$", columns=[column]))
    assert {row.partition(" = ")[2] for row in rows} == set(gaps.sum().nlargest(10).index)


def test_a_relation_has_the_given_facet_down_the_side(model):
    assert read(interpret.plot_relation(model, "Z", given="Y")) == {
        "low (80%)": {"0\n80%": "90%", "1\n20%": "10%"},
        "high (20%)": {"0\n80%": "40%", "1\n20%": "60%"},
    }


def test_an_empty_cluster_has_empty_cells(model):
    model.add_cpds(TabularCPD("Y", 2, [[1], [0]], state_names={"Y": ["low", "high"]}))
    assert set(read(interpret.plot_relation(model, "Z", "Y"))["high (0%)"].values()) == {""}


def test_bad_arguments_are_named_and_leave_no_figure(model):
    with pytest.raises(ValueError, match="not a facet"):
        interpret.plot_relation(model, "Y", "x")
    with pytest.raises(ValueError, match="columns"):
        interpret.plot_profiles(model, "Y", columns=[])
    assert not plt.get_fignums()
