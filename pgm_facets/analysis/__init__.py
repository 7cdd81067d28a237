"""`Analysis`: the results of `interpret` and `display` for one model, its rows and their design."""

from pgm_facets.analysis.analysis import Analysis

__all__ = ["Analysis"]
