"""Profiles and relations as grids of shaded figures, for the pictures and the report alike."""

import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pgm_facets.display.plots.colors import PAPER, contrast_color, share_color
from pgm_facets.display.wording import number_text, percent_text

_MOST_CATEGORIES = 10


class Cell(NamedTuple):
    figure: str
    color: str = PAPER
    spread: str = ""  # such as "±0.4"


class Row(NamedTuple):
    name: Hashable
    category: Hashable | None
    cells: list[Cell]


def profile_rows(profiles: pd.DataFrame, n_clusters: int) -> list[Row]:
    """A line for each continuous column or category: first all rows, then each cluster.

    Of two categories, the second says it all. Of very many, those that differ most are kept.
    """
    by_column: dict[Hashable, list[pd.DataFrame]] = {}
    for start in range(0, len(profiles), n_clusters):
        line = profiles.iloc[start : start + n_clusters]
        by_column.setdefault(line["column"].iloc[0], []).append(line)
    return [
        Row(column, line["category"].iloc[0], list(_profile_cells(line)))
        for column, lines in by_column.items()
        for line in _worth_showing(lines)
    ]


def _worth_showing(lines: list[pd.DataFrame]) -> list[pd.DataFrame]:
    if len(lines) == 2:
        return lines[1:]
    gaps = [line["size"] @ (line["value"] - line["overall"]).abs() for line in lines]
    return [lines[i] for i in sorted(np.argsort(gaps, kind="stable")[-_MOST_CATEGORIES:])]


def _profile_cells(line: pd.DataFrame) -> Iterator[Cell]:
    overall, scale = line["overall"].iloc[0], line["overall_std"].iloc[0]
    if math.isnan(scale):
        scale = math.sqrt(max(overall * (1 - overall), 1e-4))  # that of a yes-or-no column
        yield Cell(percent_text(overall))
        for share in line["value"]:
            yield Cell(percent_text(share), contrast_color((share - overall) / scale))
        return
    yield Cell(number_text(overall, scale), spread=f"±{number_text(scale, scale)}")
    for mean, std in zip(line["value"], line["std"], strict=True):
        color = contrast_color((mean - overall) / scale)
        yield Cell(number_text(mean, scale), color, f"±{number_text(std, scale)}")


def relation_rows(relation: pd.DataFrame) -> list[Row]:
    """A line for each cluster that is given. One that no row is in has empty cells."""
    return [
        Row(cluster, None, [_share_cell(share) for share in shares])
        for cluster, shares in zip(relation.index, relation.to_numpy(), strict=True)
    ]


def _share_cell(share: float) -> Cell:
    return Cell("") if math.isnan(share) else Cell(percent_text(share), share_color(share))
