import pytest

from pgm_facets import interpret
from tests.oracles import small_model


def test_bars_are_the_pairwise_curve_and_the_line_is_the_cumulative_one():
    model = small_model()
    curves = interpret.information_curves(model, "Y2", max_columns=4)
    ax = interpret.plot_information(model, "Y2", max_columns=4)
    assert [label.get_text() for label in ax.get_yticklabels()] == list(curves.index)
    assert [bar.get_width() for bar in ax.patches] == pytest.approx(list(curves["pairwise"]))
    assert list(ax.lines[0].get_xdata()) == pytest.approx(list(curves["cumulative"]))
    coverage = [int(label.get_text()[:-1]) for label in ax.child_axes[0].get_yticklabels()]
    assert coverage == pytest.approx(list(100 * curves["coverage"]), abs=0.5)
