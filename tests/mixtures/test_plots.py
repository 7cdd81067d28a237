import matplotlib.pyplot as plt
import numpy as np
import pytest

from benchmarks.simulations import four_gaussians, pancakes
from pgm_facets import FeatureSaliencyMixture, HierarchicalPPCA

NO_FORMULA = r"$\cost$ in $"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_saliency_bars_are_ranked_and_named():
    data = four_gaussians(0).data.rename(columns={"x2": NO_FORMULA})
    model = FeatureSaliencyMixture(n_init=1, random_state=0).fit(data)
    ax = model.plot_saliency(max_columns=3)
    ax.figure.canvas.draw()
    top = model.saliency_.nlargest(3)
    assert [bar.get_width() for bar in ax.patches] == top.tolist()
    assert [text.get_text() for text in ax.get_yticklabels()] == top.index.tolist()
    assert "top 3 of 10" in ax.get_title("left")


def test_each_level_of_the_hierarchy_shows_every_row_once():
    data, labels = pancakes(0)
    model = HierarchicalPPCA(random_state=0).fit(data)
    names = np.array([NO_FORMULA, "_b", None])[labels]
    figure = model.plot_hierarchy(data, labels=names)
    figure.canvas.draw()
    sizes = [sum(len(line.get_xdata()) for line in ax.lines) for ax in figure.axes]
    assert sizes == [450, 300, 150, *np.bincount(model.labels_)]
    assert {text.get_text() for text in figure.legends[0].texts} == {NO_FORMULA, "_b", "no label"}
    assert len(model.plot_hierarchy(data, max_level=1).axes) == 3
    with pytest.raises(ValueError, match="one for each of 450 rows"):
        model.plot_hierarchy(data, labels=labels[1:])


def test_the_hierarchy_of_one_column():
    X = np.random.default_rng(0).normal(8 * (np.arange(100) % 2))[:, None]
    assert len(HierarchicalPPCA(random_state=0).fit(X).plot_hierarchy(X).axes) == 3
