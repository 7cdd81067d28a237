"""The methods of `Analysis` that say what the facets are about, in tables and pictures."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import pandas as pd

from pgm_facets import interpret
from pgm_facets.analysis.base import AnalysisBase
from pgm_facets.display.comparisons import facets_of
from pgm_facets.interpret.arguments import index_of
from pgm_facets.interpret.clusters import MAX_COLUMNS, study_profiles
from pgm_facets.interpret.curves import COVERAGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Reading(AnalysisBase):
    def facet_table(self) -> pd.DataFrame:
        """The facets by how much they explain; see `interpret.facet_table`."""
        return facets_of(self._study)

    def describe_clusters(self, facet: Hashable, **options: Any) -> pd.DataFrame:
        """A few words on each cluster, with its size in these rows.

        Parameters
        ----------
        facet, **options
            As for `interpret.describe_clusters`.
        """
        table = interpret.describe_clusters(self._model, facet, **options)
        return table.assign(size=self._study.shown_sizes(facet))

    def profiles(
        self,
        facet: Hashable,
        *,
        columns: Iterable[Hashable] | None = None,
        coverage: float = COVERAGE,
        max_columns: int = MAX_COLUMNS,
        confidence: float = 0.95,
    ) -> pd.DataFrame:
        """Each cluster's means or category shares in these rows, with intervals.

        Parameters
        ----------
        facet, columns, coverage, max_columns, confidence
            As for `interpret.profiles`.
        """
        return study_profiles(self._study, facet, columns, coverage, max_columns, confidence)

    def predict(self) -> pd.DataFrame:
        """Each row's most probable cluster in each facet; missing if it has none of its columns."""
        facets = self._model.facets
        table = pd.DataFrame(
            dict(enumerate(map(self._study.clusters, facets))), self._study.table.index
        )
        return table.set_axis(index_of(facets, None), axis=1)

    def information_curves(self, facet: Hashable, **options: Any) -> pd.DataFrame:
        """Which columns a facet is about.

        Parameters
        ----------
        facet, **options
            As for `interpret.information_curves`.
        """
        return interpret.information_curves(self._model, facet, **options)

    def relation(self, facet: Hashable, given: Hashable) -> pd.DataFrame:
        """How each cluster of one facet divides among those of another, in the model.

        Parameters
        ----------
        facet, given
            As for `interpret.relation`.
        """
        return interpret.relation(self._model, facet, given)

    def mutual_information(self, a: Hashable, b: Hashable, *, normalized: bool = False) -> float:
        """The mutual information of two facets in the model, in nats.

        Parameters
        ----------
        a, b, normalized
            As for `interpret.mutual_information`.
        """
        return interpret.mutual_information(self._model, a, b, normalized=normalized)

    def facet_nmi(self, labels: Any) -> pd.Series:
        """How well each facet agrees with known classes.

        Parameters
        ----------
        labels
            As for `interpret.facet_nmi`.
        """
        return interpret.facet_nmi(self._model, self._study.frame, labels, self._study.weights)

    def best_facet(self, labels: Any) -> Hashable:
        """The facet that matches known classes best.

        Parameters
        ----------
        labels
            As for `interpret.facet_nmi`.
        """
        return interpret.best_facet(self._model, self._study.frame, labels, self._study.weights)

    def feature_curves(self, by: Any = None, *, n_bins: int = 10) -> pd.DataFrame:
        """The NMI between a partition of the rows and each column.

        Parameters
        ----------
        by, n_bins
            As for `interpret.feature_curves`.
        """
        frame, weights = self._study.frame, self._study.weights
        return interpret.feature_curves(
            self._model, frame, by, sample_weight=weights, n_bins=n_bins
        )

    def plot_tree(self, **options: Any) -> "Axes":
        """Draw the facets with their columns.

        Parameters
        ----------
        **options
            As for `interpret.plot_tree`.
        """
        return interpret.plot_tree(self._model, **options)

    def plot_information(self, facet: Hashable, **options: Any) -> "Axes":
        """Draw what each column says about a facet.

        Parameters
        ----------
        facet, **options
            As for `interpret.plot_information`.
        """
        return interpret.plot_information(self._model, facet, **options)

    def plot_relation(self, facet: Hashable, given: Hashable, **options: Any) -> "Axes":
        """Draw `relation` as a shaded table.

        Parameters
        ----------
        facet, given, **options
            As for `interpret.plot_relation`.
        """
        return interpret.plot_relation(self._model, facet, given, **options)

    def plot_profiles(
        self,
        facet: Hashable,
        *,
        columns: Iterable[Hashable] | None = None,
        max_columns: int = MAX_COLUMNS,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the model's profiles as a shaded table, under the clusters' sizes in these rows.

        Parameters
        ----------
        facet, columns, max_columns, ax
            As for `interpret.plot_profiles`.
        """
        from pgm_facets.display.plots.tables import draw_profiles, plotted_columns

        shown = plotted_columns(self._model, facet, columns, max_columns)
        return draw_profiles(self._study.with_shown_sizes(facet), facet, shown, ax)

    def plot_profile_lines(
        self,
        facet: Hashable,
        *,
        columns: Iterable[Hashable] | None = None,
        max_columns: int = MAX_COLUMNS,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the model's profiles as a line for each cluster, with its size in these rows.

        Parameters
        ----------
        facet, columns, max_columns, ax
            As for `interpret.plot_profile_lines`.
        """
        from pgm_facets.display.plots.lines import draw_profile_lines
        from pgm_facets.display.plots.tables import plotted_columns

        shown = plotted_columns(self._model, facet, columns, max_columns)
        return draw_profile_lines(self._study.with_shown_sizes(facet), facet, shown, ax)
