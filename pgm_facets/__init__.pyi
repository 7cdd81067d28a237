# What editors and type checkers see. At run time, __init__.py imports each name on first use.

from pgm_facets import interpret as interpret
from pgm_facets.analysis import Analysis as Analysis
from pgm_facets.data.messages import DataWarning as DataWarning
from pgm_facets.estimators.east import EAST as EAST
from pgm_facets.estimators.finder import FacetFinder as FacetFinder
from pgm_facets.estimators.latent_tree_em import LatentTreeEM as LatentTreeEM
from pgm_facets.estimators.network_em import NetworkEM as NetworkEM
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD as ConditionalGaussianCPD
from pgm_facets.factors.mixture import MixtureFactor as MixtureFactor
from pgm_facets.factors.pouch import Pouch as Pouch
from pgm_facets.inference.hugin import HuginPropagation as HuginPropagation
from pgm_facets.mixtures.feature_saliency import FeatureSaliencyMixture as FeatureSaliencyMixture
from pgm_facets.mixtures.grouped import GroupedMixtures as GroupedMixtures
from pgm_facets.mixtures.hierarchical_ppca import HierarchicalPPCA as HierarchicalPPCA
from pgm_facets.mixtures.variable_selection import IndependentClusterings as IndependentClusterings
from pgm_facets.mixtures.variable_selection import (
    VariableSelectionMixture as VariableSelectionMixture,
)
from pgm_facets.models.hybrid_network import HybridBayesianNetwork as HybridBayesianNetwork
from pgm_facets.models.latent_tree import LatentTreeModel as LatentTreeModel
from pgm_facets.readwrite.tables import read_table as read_table

__version__: str
