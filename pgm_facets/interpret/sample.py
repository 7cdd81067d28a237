"""The rows that an analysis rests on, with what their weights and design mean for its certainty."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.encoded import Table
from pgm_facets.data.frames import frame_for
from pgm_facets.data.messages import quote_all
from pgm_facets.data.table import encode_table
from pgm_facets.data.weights import scaled_weights
from pgm_facets.inference.batch import Beliefs, Propagator
from pgm_facets.interpret.design import Design
from pgm_facets.models.fit_record import weight_type_of
from pgm_facets.models.tree import LatentTree

ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows of positive weight. Survey weights are scaled to sum to the effective size.

    An estimate's "influences" are how far it moves for a unit of each row's weight, as
    [row, estimate]. All variances and tests are made from them.
    """

    frame: pd.DataFrame  # with the columns that are not modelled too
    table: Table
    is_survey: bool
    rows: Ints  # their positions among all rows
    design: Design | None = None

    @classmethod
    def of(cls, model: LatentTree, data: Any, sample_weight: Any, weight_type: str) -> "Sample":
        frame = frame_for(data, model.schema)
        table = encode_table(frame, model.schema, sample_weight)
        return cls.within(frame, table, weight_type_of(model, weight_type))

    @classmethod
    def within(
        cls,
        frame: pd.DataFrame,
        table: Table,
        weight_type: str,
        strata: Any = None,
        psu: Any = None,
    ) -> "Sample":
        """From all rows, and their encoding."""
        if not len(frame):
            raise ValueError("data has no rows.")
        weights, is_survey = scaled_weights(table.weights, weight_type), weight_type == "survey"
        kept = np.flatnonzero(weights)
        if len(kept) < len(frame):
            frame = frame.iloc[kept]
        cells = table.cells.take(kept, 1) if len(kept) < len(weights) else table.cells
        table = Table(table.schema, cells, weights[kept], table.index[kept])
        return cls(frame, table, is_survey, kept, Design.of(strata, psu, weights, is_survey))

    @property
    def weights(self) -> Floats:
        return self.table.weights

    @cached_property
    def cells(self) -> dict[Hashable, Floats]:
        return dict(zip(self.table.schema.columns, self.table.cells, strict=True))

    @cached_property
    def noise(self) -> Floats:
        """The standard deviation of each row's weight, were rows drawn with no strata or units.

        A surveyed person is drawn with all their weight; counted rows are drawn one by one.
        """
        return self.weights if self.is_survey else np.sqrt(self.weights)

    @cached_property
    def heads(self) -> Floats:
        """How many respondents each row is."""
        return np.ones(len(self.weights)) if self.is_survey else self.weights

    def shifts(self, influences: Floats) -> Floats:
        """[unit, estimate], whose inner products are the covariances."""
        if self.design is None:
            return influences * self.noise[:, None]
        return self.design.shifts(influences * self.weights[:, None])

    def covariance(self, influences: Floats) -> Floats:
        shifts = self.shifts(influences)
        return shifts.T @ shifts

    def std_errors(self, influences: Floats) -> Floats:
        """For `influences[row, ...]`, in the shape of the estimates."""
        shifts = self.shifts(influences.reshape(len(influences), -1))
        return np.linalg.norm(shifts, axis=0).reshape(influences.shape[1:])

    def degrees_of_freedom(self, rows: Any = ALL) -> float:
        """Of a variance that is estimated from these rows."""
        return math.inf if self.design is None else self.design.degrees_of_freedom(rows)

    def critical_value(self, confidence: float, rows: Any = ALL) -> float:
        """How many standard errors an interval reaches to either side; under a design, by t."""
        df, share = self.degrees_of_freedom(rows), (1 + confidence) / 2
        return float(ndtri(share) if math.isinf(df) else stdtrit(df, share))

    def beliefs(self, model: LatentTree) -> Beliefs:
        """What a model of these columns, or of some of them, makes of the rows."""
        beliefs = Propagator(model).run(self.cells, len(self.weights))
        if (impossible := ~np.isfinite(beliefs.log_likelihood)).any():
            raise ValueError(
                "The model gives probability 0 to the rows "
                f"{quote_all(self.table.index[impossible])}. Correct them, or refit the model."
            )
        return beliefs
