"""What the estimators share: the course of a fit, and the shape of their answers."""

import numbers
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.encoded import Table
from pgm_facets.data.table import as_frame, encode_table
from pgm_facets.display.wording import name_text
from pgm_facets.engine.runtime import one_blas_thread, seed_sequence
from pgm_facets.kernels.notice import announce_compilation
from pgm_facets.mixtures.profiles import Profile, listing
from pgm_facets.mixtures.rows import DistinctRows, check_complete, learn_continuous

_FARTHEST = 1e100  # in standard deviations; squares beyond it overflow


def check_fraction(name: str, value: Any) -> None:
    if not (isinstance(value, numbers.Real) and 0 < float(value) < 1):
        raise ValueError(f"{name} must be a number between 0 and 1, not {value!r}.")


class MixtureEstimator(BaseEstimator, ABC):
    """Subclasses work on standardised cells [column, row], and know columns by position."""

    random_state: Any

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Learn from a DataFrame or a 2-D array of continuous columns without missing cells.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_columns)
        y : array of shape (n_rows,), optional
            Ignored, except by `FeatureSaliencyMixture` with `postprocess="classes"`.
        sample_weight : array of shape (n_rows,), optional
            How many rows each row counts as.
        """
        self._check_arguments()
        seed = seed_sequence(self.random_state)
        table = learn_continuous(X, sample_weight, type(self).__name__)
        rows = DistinctRows.of(table)
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        self._schema, self._centre, self._scale = table.schema, rows.centre, rows.scale
        with one_blas_thread(), announce_compilation():
            self._fit(rows, seed)
            self._use_labels(rows, table, y)
            self._record(table)
        layout = table.schema.layout
        if hasattr(X, "columns") and all(isinstance(name, str) for name in layout):
            self.feature_names_in_ = np.array(layout, dtype=object)
        self.n_features_in_ = len(layout)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "n_features_in_")

    def summary(self) -> str:
        """What was found, and what sets each cluster apart, as text."""
        check_is_fitted(self)
        remarks = [f"  {name_text(name)}: {note}" for name, note in self._schema.remarks.items()]
        notes = ["", "Notes on columns", *remarks] if remarks else []
        return "\n".join([*self._describe(), *notes])

    @abstractmethod
    def _check_arguments(self) -> None: ...

    @abstractmethod
    def _fit(self, rows: DistinctRows, seed: np.random.SeedSequence) -> None: ...

    def _use_labels(self, rows: DistinctRows, table: Table, y: Any) -> None:
        """Refine the fit with `y`, if the method can."""

    @abstractmethod
    def _record(self, table: Table) -> None:
        """Keep the training rows' labels, and what the summary says of them."""

    @abstractmethod
    def _describe(self) -> list[str]: ...

    def _encode(self, X: Any) -> Table:
        check_is_fitted(self)
        method = type(self).__name__
        if not hasattr(X, "columns") and (width := as_frame(X).shape[1]) != self.n_features_in_:
            raise ValueError(
                f"X has {width} features, but {method} is expecting {self.n_features_in_} "
                "features as input. Pass the training table's columns, in order or by name."
            )
        table = encode_table(X, self._schema)
        check_complete(table, method)
        return table

    def _standardise(self, table: Table) -> Floats:
        cells = (table.cells - self._centre[:, None]) / self._scale[:, None]
        return np.clip(cells, -_FARTHEST, _FARTHEST, out=cells)

    def _names(self, columns: Iterable[int]) -> list[Hashable]:
        return [self._schema.columns[j] for j in columns]

    def _listing(self, heading: str, columns: Iterable[int]) -> list[str]:
        return listing(heading, map(name_text, self._names(columns)))

    def _others(self, columns: Iterable[int]) -> list[int]:
        return sorted(set(range(len(self._schema.columns))).difference(columns))


class OneClustering(ClusterMixin, MixtureEstimator):
    """Answers with arrays, as scikit-learn's clusterers do."""

    def predict(self, X: Any) -> Ints:
        """The likeliest cluster of each row, numbered from 0.

        Parameters
        ----------
        X : DataFrame or array
            Complete rows with the training table's columns, by name or in order.
        """
        return self.predict_proba(X).argmax(axis=1)

    def predict_proba(self, X: Any) -> Floats:
        """The probability of each cluster, of shape (n_rows, n_clusters).

        Parameters
        ----------
        X : DataFrame or array
            As in `predict`.
        """
        cells = self._standardise(self._encode(X))
        with announce_compilation():
            return self._posteriors(cells).T

    def fit_predict(self, X: Any, y: Any = None, **kwargs: Any) -> Ints:
        """Fit, and return `labels_`.

        Parameters
        ----------
        X, y, **kwargs
            As in `fit`.
        """
        return self.fit(X, y, **kwargs).labels_

    @abstractmethod
    def _posteriors(self, cells: Floats) -> Floats:
        """[cluster, row]."""

    def _record(self, table: Table) -> None:
        posteriors = self._posteriors(self._standardise(table))
        self.labels_ = posteriors.argmax(axis=0)
        self._profile = Profile.of(table, posteriors, self._centre, self._scale)


class SeveralClusterings(MixtureEstimator):
    """Answers with DataFrames that have the caller's index, as `LatentTreeModel` does."""

    def predict(self, X: Any) -> pd.DataFrame:
        """The likeliest cluster of each row, numbered from 0, in the columns Y1, Y2, ...

        Parameters
        ----------
        X : DataFrame or array
            Complete rows with the training table's columns, by name or in order.
        """
        return self._labels(self._encode(X))

    def predict_proba(self, X: Any) -> pd.DataFrame:
        """The probability of each cluster, in columns indexed by (clustering, cluster).

        Parameters
        ----------
        X : DataFrame or array
            As in `predict`.
        """
        table = self._encode(X)
        frames = {name: pd.DataFrame(p.T, table.index) for name, p in self._named(table).items()}
        return pd.concat(frames, axis=1, names=["clustering", "cluster"])

    def fit_predict(self, X: Any, y: Any = None, **kwargs: Any) -> pd.DataFrame:
        """Fit, and return `labels_`.

        Parameters
        ----------
        X, y, **kwargs
            As in `fit`.
        """
        return self.fit(X, y, **kwargs).labels_

    @abstractmethod
    def _posteriors(self, cells: Floats) -> list[Floats]:
        """[cluster, row] for each clustering."""

    def _named(self, table: Table) -> dict[str, Floats]:
        found = self._posteriors(self._standardise(table)) or [np.ones((1, len(table.index)))]
        return {f"Y{number}": posteriors for number, posteriors in enumerate(found, 1)}

    def _labels(self, table: Table) -> pd.DataFrame:
        labels = {name: p.argmax(axis=0) for name, p in self._named(table).items()}
        return pd.DataFrame(labels, table.index)

    def _record(self, table: Table) -> None:
        self.labels_ = self._labels(table)
        self._profiles = {
            name: Profile.of(table, posteriors, self._centre, self._scale)
            for name, posteriors in self._named(table).items()
        }
