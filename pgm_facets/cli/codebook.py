"""What --codebook means for reading DATA. The estimator does the rest."""

import argparse
from collections.abc import Collection, Hashable
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from pgm_facets.cli.reading import naming, open_data
from pgm_facets.data.codebook import IGNORE, MODEL, WEIGHT, Entries, each_entry
from pgm_facets.data.schema import CONTINUOUS
from pgm_facets.data.values import as_number
from pgm_facets.readwrite.codebooks import load_codebook
from pgm_facets.readwrite.tables.marks import MISSING
from pgm_facets.readwrite.tables.reader import TableFile


class Codebook(NamedTuple):
    """The flag's table, and its entries for the columns of the file. Both are empty without it."""

    table: pd.DataFrame | None
    entries: Entries

    @classmethod
    def of(cls, arguments: argparse.Namespace) -> Self:
        if (table := load_codebook(arguments.codebook)) is None:
            return cls(None, {})
        with naming(arguments.data):
            names = open_data(arguments).source.names
        return cls(table, dict(each_entry(table, names)))

    @property
    def weights(self) -> str | None:
        return next((str(name) for name, own in self.entries.items() if own.role == WEIGHT), None)

    def models(self, name: str) -> bool:
        return name in self.entries and self.entries[name].role == MODEL

    def rows_about(self, names: Collection[Hashable]) -> pd.DataFrame | None:
        """The table without the rows of the columns that flags have held out."""
        if self.table is None:
            return None
        return self.table.drop([own.row for name, own in self.entries.items() if name not in names])

    def read_data(
        self, arguments: argparse.Namespace, types: dict[str, Any], **choices: Any
    ) -> tuple[TableFile, pd.DataFrame]:
        """Read DATA. The codebook steps in only where the reader would go against it."""
        kinds: dict[str, str] = {}
        codes: dict[str, list] = {}
        for name, entry in self.entries.items():
            answers = {*entry.order, *(spelling for spelling, _ in entry.joins)}
            if answers & MISSING:  # "NA" is an answer here
                kinds[str(name)], codes[str(name)] = "text", sorted(MISSING - answers)
            elif entry.type == CONTINUOUS:
                codes[str(name)] = [c for c in entry.missing or () if np.isnan(as_number(c))]

        def read() -> tuple[TableFile, pd.DataFrame]:
            file = open_data(arguments, types=kinds | types, more_missing=codes, **choices)
            return file, file.read(number_rows=True)

        try:
            return read()
        except ValueError:
            if not self.entries:
                raise
        for name, entry in self.entries.items():  # a word among numbers may be meant
            if entry.role == IGNORE or entry.joins or entry.type not in (None, CONTINUOUS):
                kinds.setdefault(str(name), "text" if entry.role == IGNORE else "category")
            else:
                codes[str(name)] = [c for c in entry.missing or () if np.isnan(as_number(c))]
        return read()
