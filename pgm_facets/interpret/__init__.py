"""What a model's facets mean, as tables, pictures and a report. See docs/reading-a-model.md."""

from pgm_facets._lazy import lazy_exports

# Imported on first use, so that the numbers do not wait for matplotlib.
_HOMES = {
    "best_facet": "metrics",
    "describe_clusters": "clusters",
    "facet_nmi": "metrics",
    "facet_table": "facets",
    "feature_curves": "metrics",
    "information_curves": "curves",
    "mutual_information": "facets",
    "plot_history": "plots",
    "plot_information": "plots",
    "plot_profiles": "plots",
    "plot_relation": "plots",
    "plot_tree": "plots",
    "profiles": "clusters",
    "refit_facet": "refit",
    "relation": "facets",
    "stability": "bootstrap",
    "write_report": "report",
}
__all__ = list(_HOMES)
__getattr__, __dir__ = lazy_exports(globals(), _HOMES)
