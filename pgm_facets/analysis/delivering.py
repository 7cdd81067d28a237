"""The methods of `Analysis` that make what a client gets: tables, a typing tool, and files."""

import os
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pgm_facets._arguments import check_count
from pgm_facets.analysis.reading import Reading
from pgm_facets.data.messages import quote_all
from pgm_facets.engine.runtime import one_blas_thread, seed_sequence
from pgm_facets.interpret.arguments import listed
from pgm_facets.interpret.banner import (
    banner_columns,
    banner_rows,
    tabulate_banner,
    tabulate_classification,
)
from pgm_facets.interpret.intervals import check_confidence
from pgm_facets.interpret.scorecard import train_scorecard
from pgm_facets.readwrite.atomic import check_writable

if TYPE_CHECKING:
    from pgm_facets.display.typing_tool import TypingTool


class Delivering(Reading):
    def banner(
        self,
        facet: Hashable,
        columns: Iterable[Hashable],
        *,
        categorical: Iterable[Hashable] = (),
        confidence: float = 0.95,
    ) -> pd.DataFrame:
        """A banner table: the clusters across, and the questions down.

        The figures are those of `outcomes`. In the facet's own columns, which define the clusters,
        a row counts towards each cluster by its probability.

        Parameters
        ----------
        facet : a facet of the model
        columns : list
            Any columns of the data. Text and a few whole numbers get percentages; other numbers get
            means.
        categorical : list, optional
            Further columns whose numbers are codes.
        confidence : float, default=0.95
            Of the test behind each letter. It makes no allowance for there being many.

        Returns
        -------
        pandas.DataFrame
            Indexed by ``column`` and ``category``. Each column has its "Base": the respondents who
            answered it, by their most probable cluster. With survey weights it has a "Weighted
            base" too. Then come its percentages, from 0 to 100, or its "Mean".

            Across are the "Total", and then each cluster followed by its letter, "(A)", "(B)", ...
            Under that stand the letters of the clusters that the figure is significantly above. A
            base under 30 is not tested.
        """
        study = self._study
        study.check_facet(facet, to_compare=True)
        check_confidence(confidence)
        asked = banner_columns(study, study.sample.frame, columns, categorical)
        rows = banner_rows(study, facet, asked, confidence)
        return tabulate_banner(rows, study.known.states[facet])

    def classification(self, facet: Hashable) -> pd.DataFrame:
        """How surely the rows are placed, among those that have any of the facet's columns.

        Parameters
        ----------
        facet : a facet of the model

        Returns
        -------
        pandas.DataFrame
            A row for each cluster that rows are placed in, with their mean probability of each
            cluster, and their number, ``n_rows``. The diagonal is the share that is placed rightly.
        """
        self._study.check_facet(facet)
        return tabulate_classification(self._study, facet)

    def typing_tool(
        self,
        facet: Hashable,
        max_columns: int = 8,
        *,
        columns: Iterable[Hashable] | None = None,
        random_state: Any = 0,
    ) -> "TypingTool":
        """The few columns that together best place a new person in a facet's clusters.

        Parameters
        ----------
        facet : a facet of the model
        max_columns : int, default=8
            It takes fewer if a further column would add next to nothing.
        columns : list, optional
            The model's columns to choose from. By default the facet's own, and the 60 that say
            most about it.
        random_state : int, numpy random generator or None, default=0
            For the five folds in which the accuracy is measured.

        Returns
        -------
        TypingTool
            With its ``columns``, the held-out ``accuracy`` for each cluster and the
            ``overall_accuracy``; ``predict(data)``, which gives each row's cluster; and
            ``to_excel(path, data=None, n_empty=200)``, which writes a workbook of live formulas.
        """
        from pgm_facets.display.typing_tool import TypingTool

        study, known = self._study, self._study.known
        study.check_facet(facet, to_compare=True)
        check_count("max_columns", max_columns)
        names = None if columns is None else listed(columns, known.home)
        if unknown := [name for name in names or () if name not in known.home]:
            raise ValueError(f"These are not columns of the model: {quote_all(unknown)}.")
        rng = np.random.default_rng(seed_sequence(random_state))
        with one_blas_thread():
            trained = train_scorecard(study, facet, names, max_columns, rng)
        return TypingTool(facet, known.states[facet], known.schema, trained)

    def write_report(
        self,
        path: str | os.PathLike[str],
        *,
        compare: Iterable[Hashable] = (),
        by: Any = None,
        show_values: bool = False,
        fit_tables: bool = False,
        stability: bool = False,
        alternatives: pd.DataFrame | None = None,
        show_progress: bool = True,
    ) -> None:
        """Write an HTML page on the facets, in one file that runs no script and loads nothing.

        Parameters
        ----------
        path, compare, show_values, fit_tables, stability, alternatives, show_progress
            As for `interpret.write_report`.
        by : name of a column, or array-like of shape (n_rows,), optional
            Groups or waves, for which every facet gets its `sizes` and its `invariance`.
        """
        from pgm_facets.display.report.page import write_study_report

        check_writable(path)
        options = show_values, fit_tables, stability, alternatives, show_progress
        write_study_report(self._model, self._study, path, compare, self._groups(by), *options)

    def write_workbook(
        self, path: str | os.PathLike[str], *, compare: Iterable[Hashable] = (), by: Any = None
    ) -> None:
        """Write the facets, a banner, profiles, comparisons and each row's clusters for Excel.

        Parameters
        ----------
        path, compare
            As for `interpret.write_workbook`.
        by
            As for `write_report`.
        """
        from pgm_facets.display.sheets import check_workbook_path
        from pgm_facets.display.workbook import write_study_workbook

        check_workbook_path(path)
        write_study_workbook(self._study, path, compare, self._groups(by))

    def write_spss(self, path: str | os.PathLike[str], *, keep: Iterable[Hashable] = ()) -> None:
        """Write each row's clusters to an SPSS file, as codes 1, 2, ... with their names as labels.

        It needs the extra ``spss``.

        Parameters
        ----------
        path : str or path
            It ends in ``.sav``.
        keep : list, optional
            Columns of the data to copy, such as an ID to merge by. A named index is always kept.
        """
        from pgm_facets.display.spss import check_spss_path, facet_labels, write_spss

        check_spss_path(path)
        frame = self._study.frame
        names = listed(keep, frame.columns)
        if unknown := [name for name in names if name not in frame.columns]:
            raise ValueError(f"keep names {quote_all(unknown)}, which data lacks.")
        index = frame.index.to_frame()[[name for name in frame.index.names if name is not None]]
        parts = [part.reset_index(drop=True) for part in (index, frame[names], self.predict())]
        write_spss(pd.concat(parts, axis=1), path, self._study.labels | facet_labels(self._model))
