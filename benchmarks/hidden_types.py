"""Tables with types under a gradient, and tables with nothing but gradients."""

import numpy as np
import pandas as pd
from numpy.random import Generator

FORMS = ("measured", "five-point", "yes/no", "exponentiated")
_CUTS = np.array([-1.2, -0.4, 0.4, 1.2])


def recorded(cells: np.ndarray, form: str, rng: Generator, missing: float = 0.0) -> pd.DataFrame:
    """Cells [row, column] as they might be written down, with a share of them missing."""
    cells = (cells - cells.mean(axis=0)) / cells.std(axis=0)
    shifted = cells + rng.uniform(-0.5, 0.5, cells.shape[1])
    forms = {
        "measured": (50 + 10 * shifted).round(1),
        "five-point": 1.0 + np.digitize(shifted, _CUTS),
        "yes/no": 1.0 * (shifted > 0.3),
        "exponentiated": np.exp(shifted).round(3),
    }
    return pd.DataFrame(forms[form]).add_prefix("x").mask(rng.random(cells.shape) < missing)


def types_under_a_gradient(
    n_types: tuple[int, ...], form: str, seed: int, loading: float = 1.5, n_rows: int = 1_000
) -> tuple[pd.DataFrame, np.ndarray]:
    """Twelve columns, and the types [clustering, row] that all of them follow.

    Sizes and loadings are uneven, and 5% of the cells are missing. Noise has a deviation of 1.
    """
    rng = np.random.default_rng(seed)
    cells = rng.normal(size=(n_rows, 12))
    cells += loading * rng.normal(size=(n_rows, 1)) * rng.uniform(0.6, 1.4, 12)
    types = np.array([rng.choice(k, n_rows, p=rng.dirichlet(np.full(k, 8.0))) for k in n_types])
    for k, own in zip(n_types, types, strict=True):
        profiles = np.array([rng.permutation(np.repeat([-0.9, 0.9], 6)) for _ in range(k)])
        cells += profiles[own]
    return recorded(cells, form, rng, missing=0.05), types


def only_gradients(n_rows: int, form: str, seed: int) -> pd.DataFrame:
    """One latent trait, or a bifactor. The trait is skewed in every other table."""
    rng = np.random.default_rng(seed)
    n_columns = int(rng.choice([6, 9, 12, 18]))
    trait = rng.gamma(rng.uniform(2, 6), size=n_rows) if seed % 2 else rng.normal(size=n_rows)
    cells = rng.normal(size=(n_rows, n_columns))
    cells += (trait / trait.std())[:, None] * rng.uniform(0.6, 1.6, n_columns)
    if seed // 2 % 2:
        cells += rng.uniform(0.5, 1) * rng.normal(size=(n_rows, 3))[:, np.arange(n_columns) % 3]
    return recorded(cells, form, rng)


def classes_in_a_row(
    n_classes: int, form: str, seed: int, n_rows: int = 1_000
) -> tuple[pd.DataFrame, np.ndarray]:
    """Twelve columns, in each of which neighbouring classes are 1.2 deviations apart."""
    rng = np.random.default_rng(seed)
    classes = rng.choice(n_classes, n_rows, p=rng.dirichlet(np.full(n_classes, 20.0)))
    return recorded(rng.normal(size=(n_rows, 12)) + 1.2 * classes[:, None], form, rng), classes


def many_classes(n_classes: int, form: str, seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """3,000 rows of twenty columns, in which each class has a profile of its own."""
    rng = np.random.default_rng(seed)
    classes = rng.choice(n_classes, 3_000, p=rng.dirichlet(np.full(n_classes, 10.0)))
    cells = rng.normal(size=(3_000, 20)) + 1.5 * rng.normal(size=(n_classes, 20))[classes]
    return recorded(cells, form, rng), classes
