"""The methods of `Analysis` that check a model against its rows, or refit it."""

from collections.abc import Hashable, Iterable
from typing import Any, Self

import numpy as np
import pandas as pd

from pgm_facets import interpret
from pgm_facets.analysis.base import AnalysisBase
from pgm_facets.data.weights import scaled_weights
from pgm_facets.interpret import bootstrap
from pgm_facets.interpret.completion import complete
from pgm_facets.interpret.dependence import tabulate_residuals
from pgm_facets.interpret.fit_indices import tabulate_fit


class Checking(AnalysisBase):
    def fit_table(
        self, facet: Hashable, n_clusters: Iterable[int] | int | None = None, **options: Any
    ) -> pd.DataFrame:
        """Fit indices by a facet's number of clusters. Lower criteria are better.

        The criteria know the weights, but not the strata or the units. The bootstrap test draws
        independent rows, so it is refused if there is a `psu`.

        Parameters
        ----------
        facet, n_clusters, **options
            As for `interpret.fit_table`: `n_bootstrap`, `random_state` and `show_progress`.
        """
        self._study.check_facet(facet)
        return tabulate_fit(self._model, self._study.sample, facet, n_clusters, **options)

    def residuals(self) -> pd.DataFrame:
        """The dependence that is left between pairs of columns; see `interpret.residuals`."""
        return tabulate_residuals(self._study.known, self._study.sample)

    def stability(self, **options: Any) -> pd.DataFrame:
        """Whether the facets come back in bootstrap samples of whole units, within strata.

        Parameters
        ----------
        **options
            As for `interpret.stability`: `n_resamples`, `effort`, `random_state`, `n_jobs` and
            `show_progress`.
        """
        sample = self._study.sample
        return bootstrap.tabulate_stability(self._model, sample.table, sample.design, **options)

    def unusual_rows(self, *, random_state: Any = 0) -> pd.DataFrame:
        """The rows by falling surprise, each with the cell most at odds with the rest of it.

        Parameters
        ----------
        random_state
            As for `interpret.unusual_rows`.
        """
        weights = np.sign(self._study.table.weights)  # only those of 0 matter
        return interpret.unusual_rows(
            self._model, self._data, sample_weight=weights, random_state=random_state
        )

    def imputations(self, n_imputations: int = 20, *, random_state: Any = 0) -> list[pd.DataFrame]:
        """Copies of the data with the missing cells drawn at random, for Rubin's rules.

        Parameters
        ----------
        n_imputations, random_state
            As for `interpret.imputations`. Under a design, each copy's parameters come from a
            bootstrap of whole units.
        """
        study = self._study
        rows = study.weights, study.weight_type, study.sample.design
        return complete(self._model, self._data, n_imputations, *rows, random_state)

    def refit_facet(self, facet: Hashable, n_clusters: int, *, random_state: Any = 0) -> Self:
        """The analysis of the same rows by a model in which one facet has `n_clusters` clusters.

        Parameters
        ----------
        facet, n_clusters, random_state
            As for `interpret.refit_facet`.
        """
        study = self._study
        weights = scaled_weights(study.weights, study.weight_type)
        given = self._model, study.frame, facet, n_clusters
        return self._with_model(
            interpret.refit_facet(*given, sample_weight=weights, random_state=random_state)
        )
