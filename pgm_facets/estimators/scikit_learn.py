"""scikit-learn's verbs for an estimator that learns a `model_`."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import DensityMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.frames import as_frame
from pgm_facets.data.messages import warn
from pgm_facets.inference import prediction
from pgm_facets.models.latent_tree import LatentTreeModel


class FacetsMixin(DensityMixin, TransformerMixin):
    """Arrays for scikit-learn's tools. The methods of `model_` give labelled DataFrames instead."""

    model_: LatentTreeModel

    def summary(self) -> str:
        """The facets of `model_`, their clusters and what sets them apart, as text."""
        check_is_fitted(self)
        return self.model_.summary()

    def predict(self, X: Any) -> Ints:
        """Each row's most probable cluster in each facet, as [row, facet]; 0 stands for C1.

        A warning counts the rows that have none of a facet's columns: their clusters are guesses.

        Parameters
        ----------
        X : DataFrame or 2-D array
        """
        X = self._matched(X)
        clusters = self.model_.predict(X)
        labels = (column.cat.codes for _, column in clusters.items())
        return np.column_stack([np.empty((len(clusters), 0), np.int64), *labels])

    def fit_predict(self, X: Any, y: Any = None, sample_weight: Any = None) -> Ints:
        """Learn the model, and `predict` the same rows.

        Parameters
        ----------
        X : DataFrame or 2-D array
        y : ignored
        sample_weight : array-like, optional
            As in `fit`.
        """
        return self.fit(X, y, sample_weight=sample_weight).predict(X)

    def transform(self, X: Any) -> Floats:
        """P(cluster | row), with a column for each cluster of each facet.

        Parameters
        ----------
        X : DataFrame or 2-D array
        """
        n_rows, posteriors = self._posteriors(X)
        return np.hstack([np.empty((n_rows, 0)), *posteriors])

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[np.object_]:
        """The names of the columns of `transform`: Y1_C1, Y1_C2, ..., Y2_C1, ...

        Parameters
        ----------
        input_features : array-like of str, optional
            Only checked against the columns seen in `fit`.
        """
        check_is_fitted(self)
        if input_features is not None:
            given = np.asarray(input_features, dtype=object)
            if not np.array_equal(given, getattr(self, "feature_names_in_", given)):
                raise ValueError("input_features is not equal to feature_names_in_.")
            if len(given) != self.n_features_in_:
                raise ValueError(
                    "input_features should have length equal to the number of features "
                    f"({self.n_features_in_}), not {len(given)}."
                )
        states = self.model_.states
        names = [f"{facet}_{state}" for facet in self.model_.facets for state in states[facet]]
        return np.array(names, dtype=object)

    def score_samples(self, X: Any) -> Floats:
        """The log-likelihood of each row, with missing cells summed out.

        Parameters
        ----------
        X : DataFrame or 2-D array
        """
        X = self._matched(X)
        return prediction.row_log_likelihoods(self.model_, X)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The mean log-likelihood of the rows.

        Parameters
        ----------
        X : DataFrame or 2-D array
        y : ignored
        sample_weight : array-like, optional
            As in `fit`.
        """
        X = self._matched(X)
        total, weight = prediction.weighted_log_likelihood(self.model_, X, sample_weight)
        if not weight:
            raise ValueError("A score needs at least one row.")
        return total / weight

    def _posteriors(self, X: Any) -> tuple[int, list[Floats]]:
        """The number of rows, which a model without facets needs, and [row, cluster] for each."""
        X = self._matched(X)
        table, by_latent = prediction.posteriors(self.model_, X)
        return len(table.index), [by_latent[facet] for facet in self.model_.facets]

    def _matched(self, X: Any) -> Any:
        """After `fit` on an array, a DataFrame's columns count by position, as in scikit-learn."""
        check_is_fitted(self)
        if not hasattr(X, "columns"):
            return X
        frame, numbered = as_frame(X), tuple(f"x{j}" for j in range(self.n_features_in_))
        was_array = not hasattr(self, "feature_names_in_") and self.model_.schema.layout == numbered
        if not was_array or frame.columns.isin(numbered).any():
            return frame
        if any(isinstance(name, str) for name in frame.columns):
            warn("X has column names, but the table in fit had none; columns count by position.")
        return frame.set_axis(pd.RangeIndex(frame.shape[1]), axis="columns")

    def _note_features(self, X: Any) -> None:
        layout = self.model_.schema.layout
        self.n_features_in_ = len(layout)
        if hasattr(X, "columns") and all(isinstance(name, str) for name in layout):
            self.feature_names_in_ = np.array(layout, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = tags.input_tags.sparse = True
        return tags
