"""Whether a table's measurements fall into groups, or merely rise and fall together.

Normal scores blur groups that overlap, and pouches of them would swallow a gradient. So if a plain
mixture describes the measurements better than a Gaussian copula does, with any shape for each
column, they are searched in their own units, and may form any pouch that pays.
"""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.covariance_bounds import RELATIVE_RIDGE
from pgm_facets.search.climb import Climb
from pgm_facets.search.context import Context
from pgm_facets.search.facets.rules import FacetRules, price_of
from pgm_facets.search.facets.shapes import best_shape
from pgm_facets.search.facets.views import Column, View
from pgm_facets.search.features import Features
from pgm_facets.search.latent_classes import latent_classes
from pgm_facets.search.operators.pouching import join_pouches
from pgm_facets.search.operators.state_introduction import introduce_state

_LEAST_CORRELATION = 0.2
_N_CLUSTERS = 4  # enough to tell
#: A clear gain, for each row and for each cell: no gradient has quite a Gaussian copula.
_ROW_GAIN, _CELL_GAIN = 0.25, 0.08
_MOST_COLUMNS = 60  # pouches of more cost too much, and facets of so many stand out anyway


def measurements(columns: dict[Hashable, Column], weights: Floats) -> frozenset[Hashable]:
    """The columns without spikes that go with another such."""
    smooth = {name: column for name, column in columns.items() if not column.has_spikes}
    if not 2 <= len(smooth) <= _MOST_COLUMNS:
        return frozenset()
    strongest = np.abs(_correlations(list(smooth.values()), weights) - np.eye(len(smooth))).max(0)
    least = max(_LEAST_CORRELATION, 3.5 / np.sqrt(weights.sum()))
    return frozenset(name for name, r in zip(smooth, strongest, strict=True) if r > least)


def fall_into_groups(view: View, rules: FacetRules, rng: np.random.Generator) -> bool:
    """Whether a mixture of the view's measurements clearly beats their copula, and one cluster."""
    context = Context(Features(view.data), rng, rules=replace(rules, max_clusters=_N_CLUSTERS))
    leaves = [view.data.single_leaves[line] for line in sorted(rules.measured)]
    climb = Climb(context, latent_classes(context, leaves), reports=False)
    climb.expand([join_pouches, introduce_state])
    n_rows = view.data.total_weight
    margin = max(_ROW_GAIN, _CELL_GAIN * len(leaves)) * n_rows
    (latent,) = climb.screen.latents
    # Columns that are nearly collinear beat the copula by their pouch alone.
    by_clusters = climb.screen.gain(latent) - price_of(climb.fit, latent)
    return by_clusters > _ROW_GAIN * n_rows and climb.fit.bic > _copula_bic(view) + margin


def _copula_bic(view: View) -> float:
    """Of the measurements alone, on the scale of the view."""
    data = view.data
    lines = [line for line, name in enumerate(data.coding.names) if name in view.measured]
    columns = [view.columns[data.coding.names[line]] for line in lines]
    margins = sum(
        best_shape(data, data.pouch([line]), [column], np.ones_like(data.weights)).bic
        for line, column in zip(lines, columns, strict=True)
    )
    correlations = _correlations(columns, data.weights[0])
    shrunk = (1 - RELATIVE_RIDGE) * correlations + RELATIVE_RIDGE * np.eye(len(lines))
    dependence = -data.total_weight / 2 * np.linalg.slogdet(shrunk)[1]
    return margins + dependence - data.penalty * len(lines) * (len(lines) - 1) / 2


def _correlations(columns: list[Column], weights: Floats) -> Floats:
    """Of their normal scores."""
    scores = np.nan_to_num([column.scores(keep_gaps=False) for column in columns])
    products = (scores * weights) @ scores.T
    lengths = np.sqrt(np.diagonal(products))
    return products / lengths / lengths[:, None]
