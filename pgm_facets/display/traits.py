"""The former name of `contrasts`."""

from pgm_facets.display.contrasts import level_values, typical_answers

__all__ = ["level_values", "typical_answers"]
