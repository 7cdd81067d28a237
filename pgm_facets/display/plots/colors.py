"""Colours that the colour-blind can tell apart. No meaning rests on colour alone."""

from matplotlib.colors import LinearSegmentedColormap, Normalize, to_hex, to_rgb
from matplotlib.typing import ColorType

INK = "#1f2933"
MUTED = "#5f6b7a"
RULE = "#d9dee4"
PAPER = "#ffffff"

# From Okabe and Ito (2008), without the yellow, which is too pale for a line.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = _CYCLE = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
)

_CLUSTERS = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, INK, "#999999")

# Both scales stay light enough for ink on top.
CONTRASTS = LinearSegmentedColormap.from_list("contrasts", ["#5aa5d6", "#fafafa", "#f08c3c"], 255)
CONTRAST_RANGE = Normalize(-1.5, 1.5)  # in standard deviations
SHARES = LinearSegmentedColormap.from_list("shares", ["#fafafa", "#5aa5d6"])


def facet_color(position: int) -> str:
    return _CYCLE[position % len(_CYCLE)]


def cluster_color(position: int) -> str:
    return _CLUSTERS[position % len(_CLUSTERS)]


def tint(color: ColorType, strength: float) -> str:
    """A colour thinned with white: 0 is white, 1 the colour itself."""
    red, green, blue = (1 - strength * (1 - channel) for channel in to_rgb(color))
    return to_hex((red, green, blue))


def contrast_color(difference: float) -> str:
    return to_hex(CONTRASTS(CONTRAST_RANGE(difference)))


def share_color(share: float) -> str:
    return to_hex(SHARES(float(share)))
