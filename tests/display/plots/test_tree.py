import itertools
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn.metrics import mutual_info_score

from pgm_facets import EAST, LatentTreeModel, Pouch, interpret
from pgm_facets.display.plots.tree import edge_information
from pgm_facets.display.plots.tree_layout import lay_out
from tests.awkward_models import SCRIPT, lopsided, no_facet, odd_names, survey, wide
from tests.oracles import model_on, small_model


def labels(ax):
    return [text.get_text() for text in ax.texts]


def test_it_names_every_node_and_counts_states():
    assert {"Y1 (2)", "Y2 (3)", "u (2)", "v (3)", "a", "b", "c"} <= {
        *labels(interpret.plot_tree(small_model()))
    }


def test_only_facets_are_drawn_and_unrelated_columns_come_last(patients):
    texts = labels(interpret.plot_tree(patients))
    assert not [text for text in texts if re.match(r"(S1|U)\b", text)]
    assert texts.index("visits") < texts.index("means (2)")
    assert texts[texts.index("Unrelated to any facet:") :][1:3] == ["region", "height"]
    assert labels(interpret.plot_tree(no_facet())) == ["Unrelated to any facet:", "u", "a"]
    assert "S1" not in patients._repr_svg_()
    assert "Unrelated" in no_facet()._repr_svg_()


def test_shared_columns_hang_between_their_facets(crabs):
    texts = labels(interpret.plot_tree(crabs))
    assert {"size + species", "size + sex", "species (2)", "length", "bold (5)"} <= set(texts)
    assert not [text for text in texts if re.match(r"X\d|Unrelated", text)]
    rows = crabs.simulate(50_000, include_latents=True, seed=0)
    expected = mutual_info_score(rows["X2"], rows["bold"])
    assert edge_information(crabs)["bold"] == pytest.approx(expected, abs=0.01)
    drawing = lay_out(crabs, {}, longest_side=0)
    assert {node.facet for node in drawing.nodes} == {None, *crabs.facets}


def test_questions_are_shown():
    assert "trust: I trust my neighbours. (3)" in labels(interpret.plot_tree(survey()))


def test_edges_carry_the_mutual_information_of_simulated_rows():
    model = small_model()
    rows = model.simulate(100_000, include_latents=True, seed=0)
    found = edge_information(model)
    for parent, child in [("Y1", "Y2"), ("Y1", "u"), ("Y2", "v")]:
        assert found[child] == pytest.approx(mutual_info_score(rows[parent], rows[child]), abs=0.01)

    cpd, states = model.get_cpds("a"), rows["Y1"].cat.codes.to_numpy()
    gaussians = map(multivariate_normal, cpd.means, cpd.covariances)
    densities = np.array([gaussian.pdf(rows[["a", "b"]]) for gaussian in gaussians])
    ratios = densities[states, rows.index] / (model.get_cpds("Y1").values @ densities)
    assert found[Pouch("a", "b")] == pytest.approx(np.log(ratios).mean(), abs=0.01)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("longest_side", [0, np.inf])
def test_the_curves_are_the_models_edges_and_cross_no_other_latent(seed, longest_side):
    model = wide(n_latents=1 + 6 * seed, n_columns=50, seed=seed).reroot(f"Y{1 + 3 * seed}")
    information = {child: 1.0 + i for i, (_, child) in enumerate(model.edges)}
    drawing = lay_out(model, information, longest_side=longest_side)
    boxes = {node.facet: node.box for node in drawing.nodes if node.facet}

    def latents_at(x, y):
        return {
            facet
            for facet, box in boxes.items()
            if box.left <= x <= box.left + box.width and box.top <= y <= box.top + box.height
        }

    by_width = sorted(drawing.curves, key=lambda curve: curve.width)
    for curve, edge in zip(by_width, model.edges, strict=True):
        steps = itertools.pairwise(curve.points)
        path = np.concatenate([np.linspace(start, end, 60) for start, end in steps])
        assert set().union(*(latents_at(*point) for point in path)) == set(edge) & model.latents
        assert (path >= 0).all()
        assert (path <= (drawing.width, drawing.height)).all()


def test_a_long_tree_uses_both_sides_and_a_deep_one_stays_narrow():
    model = wide(n_latents=60, n_columns=180)
    strip, page = lay_out(model, {}, longest_side=np.inf), lay_out(model, {})
    assert page.height < 0.7 * strip.height
    assert strip.width < 400


@pytest.mark.parametrize("build", [lopsided, wide])
def test_columns_that_are_not_named_are_counted(build):
    model = build()
    text = " ".join(labels(interpret.plot_tree(model, max_columns=2)))
    n_named = len(re.findall(r"measure_|column_|\b[uv] \(", text))
    n_counted = sum(map(int, re.findall(r"(\d+) more", text)))
    assert n_counted
    assert n_named + n_counted == len(model.schema.columns)


def test_a_notebook_gets_svg_in_which_names_are_text():
    svg = ElementTree.fromstring(odd_names()._repr_svg_())
    tags = {element.tag.rpartition("}")[2] for element in svg.iter()}
    assert tags == {"svg", "g", "rect", "path", "text", "title"}
    assert {SCRIPT, "$x$", "возраст", "<b>Y</b> (2)"} <= set(svg.itertext())


def test_a_model_under_construction_shows_its_shape_or_else_its_text():
    assert ">Y<" in LatentTreeModel([("Y", "u"), ("Y", Pouch("a"))])._repr_svg_()
    assert LatentTreeModel()._repr_svg_() is None
    assert LatentTreeModel([("Y", "u"), ("Z", "u")])._repr_svg_() is None


def test_latents_may_be_numbers():
    model = model_on({1: None, 0: 1, "u": 1, "v": 0}, dict.fromkeys([1, 0, "u", "v"], "ab"))
    assert {"0 (2)", "1 (2)"} <= set(labels(interpret.plot_tree(model)))


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="max_columns"):
        interpret.plot_tree(small_model(), max_columns=0)
    with pytest.raises(TypeError, match="LatentTreeModel"):
        interpret.plot_tree(EAST())
