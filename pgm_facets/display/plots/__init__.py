"""Pictures of a model. Each function takes matplotlib axes, and returns them."""

from pgm_facets.display.plots.history import plot_history
from pgm_facets.display.plots.information import plot_information
from pgm_facets.display.plots.lines import plot_profile_lines
from pgm_facets.display.plots.tables import plot_profiles, plot_relation
from pgm_facets.display.plots.tree import plot_tree

__all__ = [
    "plot_history",
    "plot_information",
    "plot_profile_lines",
    "plot_profiles",
    "plot_relation",
    "plot_tree",
]
