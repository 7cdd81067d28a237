"""What every picture owes its reader, checked on the drawn figure."""

import io
import itertools
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.text import Text

from pgm_facets import interpret
from pgm_facets.display.plots import colors, text
from tests.awkward_models import BUILDERS, odd_names
from tests.oracles import model_on, small_model

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # missing glyphs, failed layouts

PICTURES = {
    "tree": interpret.plot_tree,
    "information": lambda model, **kw: interpret.plot_information(model, model.facets[-1], **kw),
    "profiles": lambda model, **kw: interpret.plot_profiles(model, model.facets[:2][-1], **kw),
    "relation": lambda model, **kw: interpret.plot_relation(
        model, model.facets[:2][-1], model.facets[0], **kw
    ),
}
each_picture = pytest.mark.parametrize("plot", PICTURES.values(), ids=PICTURES)


def drawn_labels(figure):
    """The texts that reach the canvas; an axis also keeps ticks that it does not draw."""
    with mock.patch.object(Text, "draw", autospec=True, side_effect=Text.draw) as draw:
        figure.canvas.draw()
    labels = dict.fromkeys(call.args[0] for call in draw.call_args_list)
    return [label for label in labels if label.get_visible() and label.get_text()]


def assert_legible(figure):
    boxes = [(t.get_text(), t.get_window_extent().padded(-0.5)) for t in drawn_labels(figure)]
    assert boxes
    for name, box in boxes:
        assert all(figure.bbox.contains(*corner) for corner in box.corners()), name
    for (one, box), (other, other_box) in itertools.combinations(boxes, 2):
        assert not box.overlaps(other_box), (one, other)


@each_picture
@pytest.mark.parametrize("build", BUILDERS)
def test_no_label_overlaps_another_or_is_clipped(plot, build):
    assert_legible(plot(build()).figure)


@each_picture
def test_a_picture_goes_on_the_axes_that_it_is_given(plot):
    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
    right.set_axis_off()
    assert plot(small_model(), ax=left) is left
    assert plt.get_fignums() == [figure.number]
    assert_legible(figure)


@pytest.mark.parametrize("dpi", [72, 100, 150])
@pytest.mark.parametrize("shrink", [1, 0.7])
def test_names_stay_in_their_boxes_at_any_resolution_and_size(dpi, shrink):
    ax = interpret.plot_tree(BUILDERS[2]())
    ax.figure.set(dpi=dpi, size_inches=shrink * ax.figure.get_size_inches())
    names = [t for t in drawn_labels(ax.figure) if "measure_" in t.get_text()]
    pouch = max((p.get_window_extent() for p in ax.patches if p.get_fill()), key=lambda b: b.height)
    assert len(names) > 5
    for name in names:
        assert pouch.x0 < name.get_window_extent().x0 < name.get_window_extent().x1 < pouch.x1


@each_picture
def test_dollars_are_no_formula(plot):
    figure = plot(odd_names()).figure
    with plt.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg := io.StringIO(), format="svg")
    assert "$y^{$" in svg.getvalue()
    assert "<script>" not in svg.getvalue()


def test_another_script_gets_a_font_that_has_it():
    # matplotlib's own STIX fonts have this letter, and its default font does not.
    name = "\N{MATHEMATICAL SCRIPT CAPITAL A}"
    model = model_on({"Y": None, name: "Y"}, {"Y": "ab", name: "ab"})
    (label,) = (t for t in drawn_labels(interpret.plot_tree(model).figure) if name in t.get_text())
    assert len(label.get_fontfamily()) == 2


def test_a_long_name_keeps_both_ends():
    short = text.shorten("Question on " + "very " * 40 + "long, part 7", 150, 9)
    assert short.startswith("Question on")
    assert short.endswith("part 7")
    assert text.width(short, 9) <= 150


def linear(color):
    rgb = np.array(to_rgb(color))
    return np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)


def test_ink_has_the_contrast_that_wcag_asks_on_every_shade():
    shades = [*map(colors.contrast_color, (-9.0, 0.0, 9.0)), colors.share_color(1)]
    shades += [colors.tint(colors.facet_color(i), 0.3) for i in range(6)]
    ink, *lights = (linear(c) @ [0.2126, 0.7152, 0.0722] + 0.05 for c in [colors.INK, *shades])
    assert min(lights) / ink >= 4.5


def test_above_and_below_differ_in_blue_which_red_green_blindness_spares():
    above, below = linear(colors.contrast_color(1.0)), linear(colors.contrast_color(-1.0))
    assert below[2] - below[:2].mean() > 0.2
    assert above[2] - above[:2].mean() < -0.2
