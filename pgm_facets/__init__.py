"""Find every natural way to cluster a table."""

from importlib import import_module
from typing import Any

# Imported on first use: pgmpy alone takes seconds, and `pgm-facets --help` needs none of it.
_HOMES = {
    "ConditionalGaussianCPD": "factors.conditional_gaussian",
    "DataWarning": "data.messages",
    "EAST": "search.east",
    "FeatureSaliencyMixture": "mixtures.feature_saliency",
    "GroupedMixtures": "mixtures.grouped",
    "HierarchicalPPCA": "mixtures.hierarchical_ppca",
    "HuginPropagation": "inference.hugin",
    "IndependentClusterings": "mixtures.variable_selection",
    "LatentTreeEM": "estimators.latent_tree_em",
    "LatentTreeModel": "models.latent_tree",
    "Pouch": "factors.pouch",
    "VariableSelectionMixture": "mixtures.variable_selection",
    "read_table": "readwrite.tables",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
