"""A typing tool: a few questions that place a new person, in Python or in a workbook."""

import os
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets.data.encoded import Table
from pgm_facets.data.schema import Schema
from pgm_facets.data.table import encode_table
from pgm_facets.display.sheets import check_workbook_path, write_sheets
from pgm_facets.display.typing_sheets import TypingSheets
from pgm_facets.display.wording import counted, name_text, names_text
from pgm_facets.factors.tabular import labels_of
from pgm_facets.inference.unanswered import schema_within
from pgm_facets.interpret.arguments import index_of
from pgm_facets.interpret.scorecard import Trained


class TypingTool:
    """What `Analysis.typing_tool` returns.

    Attributes
    ----------
    facet : the facet in whose clusters it places people
    columns : list
        The columns that it needs.
    accuracy : pandas.Series
        For each cluster: the share of its rows, as all columns place them, that the tool puts there
        too. It is measured on held-out rows, and is NaN for a cluster without rows.
    overall_accuracy : float
        The same for all rows.
    """

    def __init__(self, facet: Hashable, clusters: list, schema: Schema, trained: Trained) -> None:
        self.facet, self._clusters, self._card = facet, clusters, trained.card
        self.columns = [question.column for question in trained.card.questions]
        self._schema = schema_within(schema, self.columns)
        right, totals = trained.confusion.diagonal(), trained.confusion.sum(axis=1)
        shares = right / np.where(totals > 0, totals, np.nan)
        self.accuracy = pd.Series(shares, index_of(clusters, "cluster"), name="accuracy")
        self.overall_accuracy = float(right.sum() / totals.sum())

    def __repr__(self) -> str:
        shares = (f"{name_text(name)} {share:.0%}" for name, share in self.accuracy.items())
        return (
            f"A typing tool for {name_text(self.facet)} of {counted(len(self.columns), 'column')}: "
            f"{names_text(self.columns)}.\n"
            f"It places {self.overall_accuracy:.0%} of held-out rows as all columns do "
            f"({', '.join(shares)})."
        )

    def predict(self, data: Any) -> pd.Series:
        """Each row's cluster. It is missing for a row that has none of the tool's `columns`.

        Parameters
        ----------
        data : DataFrame
            With the tool's `columns`, and any others. A missing answer counts as an average one.
        """
        table = self._encode(data)
        codes = self._card.place(dict(zip(table.schema.columns, table.cells, strict=True)))
        return pd.Series(labels_of(codes, self._clusters), table.index, name=self.facet)

    def to_excel(self, path: str | os.PathLike[str], data: Any = None, n_empty: int = 200) -> None:
        """Write a workbook whose formulas place each row of answers, as `predict` does.

        It has no macros. It needs the extra ``excel``.

        Parameters
        ----------
        path : str or path
            It ends in ``.xlsx``.
        data : DataFrame, optional
            Answers to start with. Its index goes in the first column.
        n_empty : int, default=200
            Further rows, which have their formulas and wait for answers.
        """
        check_workbook_path(path)
        sheets = TypingSheets(self._card, self._schema, self._clusters)
        table = None if data is None else self._encode(data)
        about = sheets.about(self.facet, self.accuracy, self.overall_accuracy)
        write_sheets(sheets.scoring(table, n_empty) | {"About": about}, path)

    def _encode(self, data: Any) -> Table:
        return encode_table(data, self._schema)
