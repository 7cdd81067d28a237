"""A scorecard as a workbook with live formulas.

Answers are typed into the sheet Answers. Scores reads them and adds up the points that stand in
Points. No formula holds a name or a category, so no text of a user's can become one.
"""

from collections.abc import Hashable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets._arguments import check_count
from pgm_facets.data.encoded import Table
from pgm_facets.data.schema import Schema
from pgm_facets.data.values import as_number
from pgm_facets.display.plots.colors import BLUE, GREEN, MUTED, VERMILION, tint
from pgm_facets.display.sheets import MOST_ROWS, Formula, Layout, Styled, column_letter
from pgm_facets.interpret.scorecard import Question, Scorecard

_LONGEST_FORMULA = 8_192  # Excel's limit
#: The columns of Points. Its second row has the points that everybody starts with.
_ANSWER, _KEY, _NUMBER, _FIRST_CLUSTER = 1, 2, 3, 4
_heading = partial(Styled, bold=True, fill=tint(BLUE, 0.25), align="center", wrap=True)
_result = partial(Styled, fill=tint(GREEN, 0.12), align="center")
_centred = partial(Styled, align="center")


class TypingSheets:
    def __init__(self, card: Scorecard, schema: Schema, clusters: list) -> None:
        self._card, self._schema, self._clusters = card, schema, clusters
        self._points: list[list] = [
            [*map(_heading, ["column", "answer", "read as", "number", *clusters])],
            [None, "to start with", None, None, *(Styled(x, "0.000") for x in card.start)],
        ]
        self._spans: list[tuple[int, int]] = []  # each question's first and last row in Points
        for question, points in zip(card.questions, card.points, strict=True):
            first = len(self._points) + 1
            self._points += self._rules(question, points, first)
            self._spans.append((first, len(self._points)))

    def _rules(self, question: Question, points: np.ndarray, first: int) -> Iterator[list]:
        """A row for each category; or, for a number, a constant and each change of slope."""
        column, knots = question
        if column in self._schema.states:
            for i, category in enumerate(self._schema.states[column]):
                key = Formula("=" + self._spelling(column, f"{column_letter(_ANSWER)}{first + i}"))
                stub = [
                    str(column),
                    Styled(category, align="left"),
                    Styled(key, color=MUTED),
                    i + 1,
                ]
                yield stub + [Styled(x, "0.000") for x in points[i]]
            return
        slopes = np.pad(np.diff(points, axis=0) / np.diff(knots)[:, None], ((1, 1), (0, 0)))
        yield [str(column), "any number", None, None, *(Styled(x, "0.000") for x in points[0])]
        for knot, changes in zip(knots, np.diff(slopes, axis=0), strict=True):
            style = "0.000" if np.abs(slopes).max() > 0.1 else "0.00E+00"
            yield [
                str(column),
                "for each unit above",
                None,
                knot,
                *(Styled(x, style) for x in changes),
            ]

    def _spelling(self, column: Hashable, cell: str) -> str:
        """An answer without stray spaces or capitals, unless those tell two categories apart."""
        texts = [str(category) for category in self._schema.states[column]]
        if len({" ".join(text.lower().split()) for text in texts}) < len(texts):
            return f'{cell}&""'
        return f'LOWER(TRIM({cell}&""))'

    def _range(self, question: int, place: int, skip: int = 0) -> str:
        (first, last), letter = self._spans[question], column_letter(place)
        return f"Points!${letter}${first + skip}:${letter}${last}"

    def scoring(self, table: Table | None, n_empty: int) -> dict[str, Layout]:
        check_count("n_empty", n_empty, least=0)
        names = [question.column for question in self._card.questions]
        given = [] if table is None else self._decoded(table, names)
        given += [[None] * (1 + len(names))] * n_empty
        if not 0 < len(given) < MOST_ROWS:
            raise ValueError(
                f"The tool needs from 1 to {MOST_ROWS - 1:,} rows, not {len(given):,}."
            )
        shares = [f"P({cluster})" for cluster in self._clusters]
        answers = [[*map(_heading, ["id", *map(str, names), "cluster", *shares, "check"])]]
        scores: list[list] = [[*map(_heading, [*map(str, names), "answers", *self._clusters])]]
        for row, cells in enumerate(given, start=2):
            answers.append([*map(_centred, cells), *self._results(row)])
            scores.append(list(self._scores(row)))
        if max(len(formula) for formula in map(str, scores[-1])) > _LONGEST_FORMULA:
            raise ValueError("The tool has too many columns for Excel's formulas. Use fewer.")
        choices = [
            (f"{letter}2:{letter}{len(answers)}", self._range(i, _ANSWER))
            for i, letter in enumerate(map(column_letter, range(1, 1 + len(names))))
            if names[i] in self._schema.states
        ]
        widths = [10, *[17] * len(names), 22, *[11] * len(shares), 26]
        return {
            "Answers": Layout(answers, widths, "B2", choices),
            "Scores": Layout(scores, [14] * len(scores[0]), "A2"),
            "Points": Layout(self._points, [24, 24, 20, 11, *[12] * len(shares)], "A2"),
        }

    def _decoded(self, table: Table, names: list[Hashable]) -> list[list]:
        """Each row's label and its answers, as the model reads them."""
        cells, columns = dict(zip(table.schema.columns, table.cells, strict=True)), []
        for name in names:
            values: Any = cells[name]
            if name in self._schema.states:
                categories = np.fromiter([*self._schema.states[name], None], object)
                values = categories[np.nan_to_num(values, nan=-1).astype(int)]
            columns.append(values)
        return [list(row) for row in zip(table.index, *columns, strict=True)]

    def _scores(self, row: int) -> Iterator[Formula]:
        """Each answer as a number, or "" if there is none; how many there are; and the points."""
        n = len(self._card.questions)
        for i in range(n):
            yield Formula("=" + self._reading(i, row))
        yield Formula(f"=COUNT(A{row}:{column_letter(n - 1)}{row})")
        for place in range(_FIRST_CLUSTER, _FIRST_CLUSTER + len(self._clusters)):
            terms = "+".join(self._term(i, place, row) for i in range(n))
            yield Formula(f"=Points!${column_letter(place)}$2+{terms}")

    def _reading(self, i: int, row: int) -> str:
        column, cell = self._card.questions[i].column, f"Answers!{column_letter(1 + i)}{row}"
        traits = self._schema.traits_of(column)
        if column not in self._schema.states:
            codes = [x for x in map(as_number, traits.missing_codes) if not np.isnan(x)]
            limits: list[tuple] = [("<>", code) for code in codes]
            limits += [(">=", traits.wild_below), ("<=", traits.wild_above)]
            tests = [f"{cell}{sign}{float(x)!r}" for sign, x in limits if x is not None]
            return f'IF(AND({",".join([f"ISNUMBER({cell})", *tests])}),{cell},"")'
        matches = f"EXACT({self._range(i, _KEY)},{self._spelling(column, cell)})"
        number = f"SUMPRODUCT({matches}*{self._range(i, _NUMBER)})"
        otherwise = '""'
        if traits.blank in self._schema.states[column]:  # an empty box in a row that is in use
            last = column_letter(len(self._card.questions))
            is_blank = f'AND(TRIM({cell}&"")="",COUNTA(Answers!A{row}:{last}{row})>0)'
            otherwise = f'IF({is_blank},{1 + self._schema.states[column].index(traits.blank)},"")'
        return f"IF({number}>0,{number},{otherwise})"

    def _term(self, i: int, place: int, row: int) -> str:
        """The points of one answer for the cluster in the column `place` of Points."""
        cell = f"${column_letter(i)}{row}"
        if self._card.questions[i].column in self._schema.states:
            return f"IF(ISNUMBER({cell}),INDEX({self._range(i, place)},{cell}),0)"
        constant = f"Points!${column_letter(place)}${self._spans[i][0]}"
        knots, slopes = self._range(i, _NUMBER, skip=1), self._range(i, place, skip=1)
        rise = f"SUMPRODUCT(({cell}>{knots})*({cell}-{knots})*{slopes})"
        return f"IF(ISNUMBER({cell}),{constant}+{rise},0)"

    def _results(self, row: int) -> Iterator[Styled]:
        """The cluster, its probabilities, and a word on answers that were not understood."""
        n, k = len(self._card.questions), len(self._clusters)
        count = f"Scores!{column_letter(n)}{row}"
        own = [f"{column_letter(n + 1 + j)}{row}" for j in range(k)]
        points = f"Scores!{own[0]}:{own[-1]}"
        first, last = column_letter(_FIRST_CLUSTER), column_letter(_FIRST_CLUSTER + k - 1)
        best = f"INDEX(Points!${first}$1:${last}$1,1,MATCH(MAX({points}),{points},0))"
        yield _result(Formula(f'=IF({count}=0,"",{best})'), bold=True)
        for cell in own:
            share = f"EXP(Scores!{cell}-MAX({points}))/SUMPRODUCT(EXP({points}-MAX({points})))"
            yield _result(Formula(f'=IF({count}=0,"",{share})'), "0%")
        unread = "+".join(
            f'(TRIM({column_letter(1 + i)}{row}&"")<>"")*(Scores!{column_letter(i)}{row}="")'
            for i in range(n)
        )
        yield Styled(Formula(f'=IF({unread}>0,"an answer is not understood","")'), color=VERMILION)

    def about(self, facet: Hashable, accuracy: pd.Series, overall: float) -> Layout:
        notes = (
            "Type or paste answers into the sheet Answers, one person to a row.",
            "A missing answer counts as an average one, and so does one that is not understood.",
            "For more rows, copy the last row of both Answers and Scores downwards.",
        )
        rows: list[list] = [[Styled(f"Typing tool for {facet}", bold=True)], *([x] for x in notes)]
        rows += [[], [_heading("cluster"), _heading("held-out rows placed as by all columns")]]
        for name, share in [*accuracy.items(), ("All", overall)]:
            rows.append([_centred(name), _centred(share, "0%")])
        rows += [[], [_heading("column"), _heading("question")]]
        for column, _ in self._card.questions:
            rows.append([_centred(str(column)), Styled(self._schema.labels.get(column), wrap=True)])
        return Layout(rows, [26, 70])
