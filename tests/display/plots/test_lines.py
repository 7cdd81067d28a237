import numpy as np
import pytest

from pgm_facets import Analysis, interpret
from tests.analysis.studies import ITEMS, items_model, waves
from tests.awkward_models import odd_names, survey


def test_categories_are_drawn_as_shares_under_the_rows_sizes():
    analysis = Analysis(items_model(), waves(1_000, shares=[0.9]))
    ax = analysis.plot_profile_lines("Y", columns=ITEMS)
    np.testing.assert_allclose([line.get_xdata() for line in ax.lines], [[0.2] * 4, [0.8] * 4])
    assert (
        ax.get_legend().get_texts()[1].get_text()
        == f"keen ({analysis.sizes('Y')['estimate'][1]:.0%})"
    )


def test_measurements_are_drawn_in_standard_deviations(shoppers):
    ax = interpret.plot_profile_lines(shoppers, "spend", columns=["income", "basket"])
    table = interpret.profiles(shoppers, "spend", columns=["income", "basket"])
    expected = (table["value"] - table["overall"]) / table["overall_std"]
    assert np.ravel([line.get_xdata() for line in ax.lines], "F") == pytest.approx(expected)


def test_one_scale_is_drawn_with_its_answers():
    model = survey()
    ax = interpret.plot_profile_lines(model, model.facets[0], columns=["trust"])
    assert "Neutral" in [label.get_text() for label in ax.get_xticklabels()]


@pytest.mark.filterwarnings("ignore:Glyph")
def test_names_are_no_formulas():
    model = odd_names()
    for facet in model.facets:
        ax = interpret.plot_profile_lines(model, facet)
        ax.figure.canvas.draw()
        assert not any(text.get_parse_math() for text in ax.get_legend().get_texts())
