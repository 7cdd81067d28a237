"""Clusterers for continuous tables that each answer one question; see docs/which-method.md."""

from pgm_facets.mixtures.feature_saliency import FeatureSaliencyMixture
from pgm_facets.mixtures.grouped import GroupedMixtures
from pgm_facets.mixtures.hierarchical_ppca import HierarchicalPPCA
from pgm_facets.mixtures.variable_selection import IndependentClusterings, VariableSelectionMixture

__all__ = [
    "FeatureSaliencyMixture",
    "GroupedMixtures",
    "HierarchicalPPCA",
    "IndependentClusterings",
    "VariableSelectionMixture",
]
