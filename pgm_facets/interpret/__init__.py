"""What a model's facets mean, as tables, pictures and a report. See docs/reading-a-model.md."""

from importlib import import_module
from typing import Any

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


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
