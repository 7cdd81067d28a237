"""What a model's facets mean, as tables, pictures and a report.

See docs/reading-a-model.md and docs/using-facets.md.
"""

from pgm_facets._lazy import lazy_exports

# Imported on first use, so that the numbers do not wait for matplotlib.
_HOMES = {
    "best_facet": "interpret.metrics",
    "describe_clusters": "display.descriptions",
    "facet_nmi": "interpret.metrics",
    "facet_table": "display.facets",
    "feature_curves": "interpret.metrics",
    "fit_table": "interpret.fit_indices",
    "imputations": "interpret.completion",
    "information_curves": "interpret.curves",
    "mutual_information": "interpret.facets",
    "outcomes": "interpret.comparison",
    "plot_history": "display.plots",
    "plot_information": "display.plots",
    "plot_profile_lines": "display.plots",
    "plot_profiles": "display.plots",
    "plot_relation": "display.plots",
    "plot_tree": "display.plots",
    "predictors": "interpret.regression",
    "profiles": "interpret.clusters",
    "refit_facet": "interpret.refit",
    "relation": "interpret.facets",
    "residuals": "interpret.dependence",
    "stability": "interpret.bootstrap",
    "unusual_rows": "interpret.surprise",
    "write_report": "display.report",
    "write_workbook": "display.workbook",
}
__all__ = list(_HOMES)
__getattr__, __dir__ = lazy_exports(globals(), _HOMES)
