"""One HTML page that explains a model."""

from pgm_facets.display.report.page import write_report

__all__ = ["write_report"]
