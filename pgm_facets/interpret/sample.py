"""The rows that an analysis rests on, with what their weights mean for its uncertainty."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.encoded import Table
from pgm_facets.data.frames import frame_for
from pgm_facets.data.messages import quote_all
from pgm_facets.data.table import encode_table
from pgm_facets.data.weights import scaled_weights
from pgm_facets.inference.batch import Beliefs, Propagator
from pgm_facets.models.tree import LatentTree


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows of positive weight. Survey weights are scaled to sum to the effective size."""

    frame: pd.DataFrame  # with the columns that are not modelled too
    table: Table
    is_survey: bool

    @classmethod
    def of(cls, model: LatentTree, data: Any, sample_weight: Any, weight_type: str) -> "Sample":
        frame = frame_for(data, model.schema)
        if not len(frame):
            raise ValueError("data has no rows.")
        table = encode_table(frame, model.schema, sample_weight)
        weights = scaled_weights(table.weights, weight_type)
        kept = np.flatnonzero(weights)
        table = Table(table.schema, table.cells.take(kept, 1), weights[kept], table.index[kept])
        return cls(frame.iloc[kept], table, weight_type == "survey")

    @property
    def weights(self) -> Floats:
        return self.table.weights

    @cached_property
    def cells(self) -> dict[Hashable, Floats]:
        return dict(zip(self.table.schema.columns, self.table.cells, strict=True))

    @cached_property
    def noise(self) -> Floats:
        """How much each row's weight varies from sample to sample, as a standard deviation.

        A surveyed person is drawn with all their weight; counted rows are drawn one by one.
        """
        return self.weights if self.is_survey else np.sqrt(self.weights)

    def covariance(self, influences: Floats) -> Floats:
        """Of estimates that move by `influences[row, estimate]` for each unit of a row's weight."""
        shifts = influences * self.noise[:, None]
        return shifts.T @ shifts

    def std_errors(self, influences: Floats) -> Floats:
        """The roots of the diagonal of `covariance`, for `influences[row, ...]`."""
        return np.sqrt(np.tensordot(self.noise**2, influences**2, 1))

    def beliefs(self, model: LatentTree) -> Beliefs:
        """What a model of these columns, or of some of them, makes of the rows."""
        beliefs = Propagator(model).run(self.cells, len(self.weights))
        if (impossible := ~np.isfinite(beliefs.log_likelihood)).any():
            raise ValueError(
                "The model gives probability 0 to the rows "
                f"{quote_all(self.table.index[impossible])}. Correct them, or refit the model."
            )
        return beliefs
