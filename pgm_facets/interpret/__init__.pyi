# What editors and type checkers see. At run time, __init__.py imports each name on first use.

from pgm_facets.display.descriptions import describe_clusters as describe_clusters
from pgm_facets.display.facets import facet_table as facet_table
from pgm_facets.display.plots import plot_history as plot_history
from pgm_facets.display.plots import plot_information as plot_information
from pgm_facets.display.plots import plot_profile_lines as plot_profile_lines
from pgm_facets.display.plots import plot_profiles as plot_profiles
from pgm_facets.display.plots import plot_relation as plot_relation
from pgm_facets.display.plots import plot_tree as plot_tree
from pgm_facets.display.report import write_report as write_report
from pgm_facets.display.workbook import write_workbook as write_workbook
from pgm_facets.interpret.bootstrap import stability as stability
from pgm_facets.interpret.clusters import profiles as profiles
from pgm_facets.interpret.comparison import outcomes as outcomes
from pgm_facets.interpret.completion import imputations as imputations
from pgm_facets.interpret.curves import information_curves as information_curves
from pgm_facets.interpret.dependence import residuals as residuals
from pgm_facets.interpret.facets import mutual_information as mutual_information
from pgm_facets.interpret.facets import relation as relation
from pgm_facets.interpret.fit_indices import fit_table as fit_table
from pgm_facets.interpret.metrics import best_facet as best_facet
from pgm_facets.interpret.metrics import facet_nmi as facet_nmi
from pgm_facets.interpret.metrics import feature_curves as feature_curves
from pgm_facets.interpret.refit import refit_facet as refit_facet
from pgm_facets.interpret.regression import predictors as predictors
from pgm_facets.interpret.surprise import unusual_rows as unusual_rows
