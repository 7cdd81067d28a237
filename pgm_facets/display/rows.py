"""The rows of a table as the report and the workbook take them."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.declarations import Declarations, without_attrs
from pgm_facets.data.encoded import Table
from pgm_facets.data.frames import frame_for
from pgm_facets.data.weights import scaled_weights
from pgm_facets.inference.batch import Beliefs
from pgm_facets.inference.prediction import propagate
from pgm_facets.models.tree import LatentTree


class Rows(NamedTuple):
    """A table, propagated once."""

    #: With the columns that are not modelled too. Its rows are numbered from 1, and it lacks the
    #: cells that the model cannot read, so that no later message quotes a label or a cell.
    frame: pd.DataFrame
    table: Table
    beliefs: Beliefs
    weight_type: str
    labels: dict[Hashable, str]  # the questions of all columns

    @classmethod
    def of(cls, model: LatentTree, data: Any, sample_weight: Any, weight_type: str) -> "Rows":
        frame = frame_for(data, model.schema)
        table, beliefs = propagate(model, frame, sample_weight)
        if not scaled_weights(table.weights, weight_type).any():
            raise ValueError("There is nothing to write: data needs at least one row.")
        labels = Declarations.of(frame).labels | model.column_labels
        frame = without_attrs(frame).set_axis(pd.RangeIndex(1, len(frame) + 1))
        for column, cells in zip(table.schema.columns, table.cells, strict=True):
            if (is_unread := np.isnan(cells) & frame[column].notna()).any():
                frame[column] = frame[column].mask(is_unread)
        return cls(frame, table, beliefs, weight_type, labels)

    @property
    def weights(self) -> Floats:
        """As given, but 0 for a row that is impossible under the model, and so in no cluster."""
        return self.table.weights * np.isfinite(self.beliefs.log_likelihood)

    @property
    def weighting(self) -> dict[str, Any]:
        """The arguments that weigh `frame` in the functions of `interpret`."""
        return {"sample_weight": self.weights, "weight_type": self.weight_type}
