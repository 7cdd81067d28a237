"""Which cases to run, and their data."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd


@dataclass(frozen=True)
class Dataset:
    """The files of one data set. It is read in the process that uses it."""

    path: Path
    has_label: bool = False
    test_path: Path | None = None

    def __str__(self) -> str:
        return self.path.stem

    def read(self) -> tuple[pd.DataFrame, pd.Series | None]:
        """The columns to model, and the class (the last column) if there is one."""
        from pgm_facets import read_table

        data = read_table(self.path)
        return (data.iloc[:, :-1], data.iloc[:, -1]) if self.has_label else (data, None)

    def read_test(self) -> pd.DataFrame | None:
        """The held-out rows, if there are any."""
        return Dataset(self.test_path).read()[0] if self.test_path else None


@dataclass(frozen=True)
class Selection:
    """What the command line asked for."""

    folder: Path
    quick: bool = False
    names: tuple[str, ...] = ()
    methods: tuple[str, ...] = ()

    def pick(self, names: Iterable[str], quick: Collection[str] = ()) -> list[str]:
        """Those of a suite's data sets to run. Naming a set overrules `--quick`."""
        if self.names:
            return [name for name in names if name in self.names]
        return [name for name in names if name in quick or not self.quick]

    def labelled(self, name: str) -> Dataset:
        return Dataset(self.folder / "labelled" / f"{name}.arff", has_label=True)

    def unlabelled(self, name: str) -> Dataset:
        return Dataset(self.folder / "unlabelled" / f"{name}.arff")

    def fold(self, name: str) -> Dataset:
        folds = self.folder / "folds"
        return Dataset(folds / f"{name}_train.arff", test_path=folds / f"{name}_test.arff")
