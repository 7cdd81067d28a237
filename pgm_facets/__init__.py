"""Find every natural way to cluster a table."""

from pgm_facets._lazy import lazy_exports

__version__ = "0.1.0"

# Imported on first use: pgmpy alone takes seconds, and `pgm-facets --help` needs none of it.
_HOMES = {
    "Analysis": "analysis",
    "ConditionalGaussianCPD": "factors.conditional_gaussian",
    "DataWarning": "data.messages",
    "EAST": "estimators.east",
    "FacetFinder": "estimators.finder",
    "FeatureSaliencyMixture": "mixtures.feature_saliency",
    "GroupedMixtures": "mixtures.grouped",
    "HierarchicalPPCA": "mixtures.hierarchical_ppca",
    "HuginPropagation": "inference.hugin",
    "HybridBayesianNetwork": "models.hybrid_network",
    "IndependentClusterings": "mixtures.variable_selection",
    "LatentTreeEM": "estimators.latent_tree_em",
    "LatentTreeModel": "models.latent_tree",
    "MixtureFactor": "factors.mixture",
    "NetworkEM": "estimators.network_em",
    "Pouch": "factors.pouch",
    "VariableSelectionMixture": "mixtures.variable_selection",
    "read_table": "readwrite.tables",
}
__all__ = list(_HOMES)
__getattr__, __dir__ = lazy_exports(globals(), _HOMES, subpackages=["interpret"])
