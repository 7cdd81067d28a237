"""`predict_scores` beside the keyed sum of the items, as measures of a planted latent trait."""

import warnings
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.selection import Selection
from benchmarks.tables import Row, Table, at_least
from pgm_facets import FacetFinder

N_SEEDS, N_ROWS, N_ITEMS, MISSING = 5, 600, 10, 0.15
LOADINGS = {"equal": np.full(N_ITEMS, 0.7), "unequal": np.linspace(0.35, 0.85, N_ITEMS)}
KEYS = np.where(np.arange(N_ITEMS) % 3 == 2, -1, 1)  # every third item is reversed
#: What a table shows of a standard normal value that is shifted by the item's popularity.
KINDS = {
    "five-point": lambda z: 1.0 + np.digitize(z, [-1.3, -0.45, 0.45, 1.3]),
    "yes/no": lambda z: 1.0 * (z > 0),
    "normal": lambda z: z,
    "skewed": np.exp,
}


def plant(kind: str, loadings: str, missing: float, seed: int) -> tuple[pd.DataFrame, pd.Series]:
    """Items, and the latent trait behind them."""
    rng, own = np.random.default_rng(seed), LOADINGS[loadings]
    trait, noise = rng.normal(size=N_ROWS), rng.normal(size=(N_ROWS, N_ITEMS))
    values = np.outer(trait, KEYS * own) + np.sqrt(1 - own**2) * noise
    items = pd.DataFrame(KINDS[kind](values + rng.uniform(-0.7, 0.7, N_ITEMS))).add_prefix("q")
    return items.mask(rng.random(items.shape) < missing), pd.Series(trait)


def keyed_sum(items: pd.DataFrame) -> pd.Series:
    """With the true keys. Centring lets the mean of a row's answers stand for the missing ones."""
    return ((items - items.mean()) * KEYS).mean(axis=1)


def measure(kind: str, loadings: str, missing: float, seed: int) -> dict[str, float]:
    items, trait = plant(kind, loadings, missing, seed)
    model = FacetFinder(n_facets=1, random_state=seed, show_progress=False).fit(items).model_
    scores = model.predict_scores(items)
    best = scores.corrwith(trait).abs()
    return {
        "keyed sum": keyed_sum(items).corr(trait),
        "predict_scores": best.max() if len(best) else 0.0,
        "its standard deviation": scores.std().mean(),
    }


def run(selection: Selection) -> Iterator[Table]:
    rows: list[Row] = []
    cases = product(KINDS, LOADINGS, (0.0, MISSING)) if selection.pick(["planted"]) else ()
    for case in cases:
        with warnings.catch_warnings(action="ignore"):
            mean = pd.DataFrame([measure(*case, seed) for seed in range(N_SEEDS)]).mean()
        target = at_least(mean["predict_scores"], mean["keyed sum"], ".3f")
        names = dict(zip(("items", "loadings", "missing"), case, strict=True))
        rows.append({**names, **mean, "predict_scores": target})
    yield Table(
        "Scores on a gradient",
        rows,
        f"Correlation with the planted latent trait, for {N_ITEMS} items and {N_ROWS} rows, as a "
        f"mean over {N_SEEDS} seeds. A table without a gradient counts as 0.",
    )
