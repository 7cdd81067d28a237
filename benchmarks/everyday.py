"""Real mixed tables, and the form in which scikit-learn takes them."""

import numpy as np
import pandas as pd

from benchmarks.selection import Dataset, Selection
from pgm_facets import EAST, FacetFinder, LatentTreeModel

MOST_ROWS = 1_000
NAMES = ("credit_data", "NMES1988", "attrition", "College", "credit-g", "autos")
ESTIMATORS = (EAST, FacetFinder)


def mixed_tables(selection: Selection) -> dict[str, pd.DataFrame]:
    """A random sample of each table's complete rows."""
    elsewhere = {"credit-g": selection.labelled("credit-g"), "autos": selection.unlabelled("autos")}
    tables = {}
    for name in selection.pick(NAMES, quick=("credit-g",)):
        dataset = elsewhere.get(name, Dataset(selection.folder / "everyday" / f"{name}.csv"))
        data = dataset.read()[0].dropna()
        tables[name] = data.sample(min(len(data), MOST_ROWS), random_state=0, ignore_index=True)
    return tables


def learn(estimator: type, data: pd.DataFrame, seed: int) -> LatentTreeModel:
    return estimator(random_state=seed, n_jobs=1, show_progress=False).fit(data).model_


def as_numbers(data: pd.DataFrame) -> pd.DataFrame:
    """Standardised numbers, and an indicator "column=category" for each category. Gaps stay."""
    blocks = [
        (column - column.mean()) / (column.std() or 1)
        if pd.api.types.is_numeric_dtype(column)
        else pd.get_dummies(column, str(name), "=", dtype=float).mask(column.isna(), np.nan, axis=0)
        for name, column in data.items()
    ]
    return pd.concat(blocks, axis=1)
