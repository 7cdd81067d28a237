"""A drawing as SVG, in which the reader's browser sets the text."""

from collections.abc import Hashable, Mapping
from xml.etree.ElementTree import Element, SubElement, tostring

from pgm_facets.display.plots.colors import PAPER
from pgm_facets.display.plots.drawing import Drawing, Node

PIXELS_PER_POINT = 4 / 3
# Labels are measured in the first; the others are no wider.
_FONTS = "DejaVu Sans, Helvetica Neue, Arial, sans-serif"
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
_BASELINE = 0.35  # below the middle of a line, in ems


def to_svg(drawing: Drawing, description: str, links: Mapping[Hashable, str] | None = None) -> str:
    """The markup. A latent's node leads to its URL in `links`."""
    size = {"width": drawing.width, "height": drawing.height}
    svg = Element(
        "svg",
        {
            "xmlns": "http://www.w3.org/2000/svg",
            "viewBox": f"0 0 {drawing.width:.1f} {drawing.height:.1f}",
            "font-family": _FONTS,
            "aria-label": description,
            **{name: f"{length * PIXELS_PER_POINT:.0f}" for name, length in size.items()},
        },
    )
    _add(svg, "rect", **size, fill=PAPER)  # notebooks may be dark
    edges = _add(svg, "g", fill="none")
    for curve in drawing.curves:
        start, *rest = (f"{x:.1f},{y:.1f}" for x, y in curve.points)
        path = f"M{start}C{' '.join(rest)}"
        _add(edges, "path", d=path, stroke=curve.color, stroke_width=curve.width)
    for node in drawing.nodes:
        link = (links or {}).get(node.facet)
        _add_node(_add(svg, "a", href=link) if link else _add(svg, "g"), node)
    return tostring(svg, encoding="unicode")


def _add_node(group: Element, node: Node) -> None:
    if node.tooltip:
        _add(group, "title").text = node.tooltip
    if box := node.box:
        frame = {"x": box.left, "y": box.top, "width": box.width, "height": box.height}
        _add(group, "rect", **frame, rx=box.radius, fill=box.fill, stroke=box.outline)
    for line in node.lines:
        place = {"x": line.x, "y": line.y + _BASELINE * line.size}
        style = {"fill": line.color, "text_anchor": _ANCHORS[line.align]}
        _add(group, "text", **place, font_size=line.size, **style).text = line.text


def _add(parent: Element, tag: str, **attributes: str | float) -> Element:
    spelt = {
        name.replace("_", "-"): value if isinstance(value, str) else f"{value:.1f}"
        for name, value in attributes.items()
    }
    return SubElement(parent, tag, spelt)
