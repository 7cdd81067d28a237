"""What the estimators share that put Gaussian mixtures on subsets of the columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pgm_facets._arguments import check_count
from pgm_facets._arrays import Floats
from pgm_facets.data.messages import quote_all
from pgm_facets.mixtures.base import MixtureEstimator, SeveralClusterings
from pgm_facets.mixtures.gaussian import FAMILIES, Mixture, MixtureFitter
from pgm_facets.mixtures.profiles import NO_STRUCTURE
from pgm_facets.mixtures.rows import DistinctRows


class SubsetSearch(MixtureEstimator):
    """The arguments that say which mixtures a subset may have."""

    def __init__(
        self,
        *,
        max_components: int = 9,
        covariance_types: str | Sequence[str] = "all",
        n_init: int = 2,
        random_state: Any = None,
    ) -> None:
        self.max_components = max_components
        self.covariance_types = covariance_types
        self.n_init = n_init
        self.random_state = random_state

    def _check_arguments(self) -> None:
        check_count("max_components", self.max_components)
        check_count("n_init", self.n_init)
        self._families()

    def _families(self) -> list[str]:
        given = self.covariance_types
        names: list = list(given) if isinstance(given, list | tuple) else [given]
        if not names or not all(isinstance(n, str) and n in (*FAMILIES, "all") for n in names):
            raise ValueError(
                f"covariance_types must be 'all', or one or a list of {quote_all(FAMILIES)}, "
                f"not {given!r}."
            )
        return list(FAMILIES) if "all" in names else names

    def _fitter(
        self, rows: DistinctRows, seed: np.random.SeedSequence, n_clusters: range
    ) -> MixtureFitter:
        return MixtureFitter(rows, self._families(), n_clusters, self.n_init, seed)


class SubsetClusterings(SubsetSearch, SeveralClusterings):
    """Independent mixtures on disjoint subsets."""

    def _keep(self, mixtures: list[Mixture]) -> None:
        self._mixtures = mixtures
        self.subsets_ = [self._names(mixture.columns) for mixture in mixtures]
        self.n_components_ = [len(mixture.sizes) for mixture in mixtures]
        self.covariance_types_ = [mixture.family for mixture in mixtures]

    def _posteriors(self, cells: Floats) -> list[Floats]:
        return [mixture.posteriors(cells) for mixture in self._mixtures]

    def _describe_clusterings(self) -> list[str]:
        if not self._mixtures:
            return [NO_STRUCTURE]
        lines = []
        for (name, profile), mixture in zip(self._profiles.items(), self._mixtures, strict=True):
            lines += ["", f"{name}: {mixture.describe()}"]
            lines += self._listing("  columns", mixture.columns)
            lines += profile.lines(mixture.columns)
        rest = self._others(j for mixture in self._mixtures for j in mixture.columns)
        return [*lines, "", *self._listing("In no clustering", rest)] if rest else lines
