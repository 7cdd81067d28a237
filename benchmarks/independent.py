"""Columns of everyday shapes that have nothing to do with each other."""

import numpy as np
import pandas as pd


def independent_columns(n_rows: int, seed: int = 0) -> pd.DataFrame:
    """Skew, zeros, heaps, counts, bounds, outliers and categories; none has a true gap."""
    rng, n = np.random.default_rng(seed), n_rows
    weight = rng.normal(75, 12, n)
    return pd.DataFrame(
        {
            "normal": rng.normal(size=n),
            "uniform": rng.random(n),
            "skewed": rng.lognormal(10, 1, n).round(),
            "wait": rng.exponential(size=n).round(2),
            "zeros": rng.lognormal(4, 0.6, n) * (rng.random(n) < 0.6),
            "count": rng.negative_binomial(1, 0.2, n),
            "rare count": rng.poisson(0.5, n),
            "age": rng.integers(18, 90, n),
            "heaped": np.where(rng.random(n) < 0.5, (weight / 5).round() * 5, weight.round()),
            "capped": np.minimum(rng.normal(85, 15, n), 100).round(),
            "share": rng.beta(0.8, 2, n),
            "outliers": rng.standard_t(2, n),
            "rating": rng.choice(5, n, p=[0.1, 0.2, 0.3, 0.25, 0.15]) + 1,
            "yes": rng.random(n) < 0.3,
            "region": rng.choice([f"r{i}" for i in range(12)], n),
            "patchy": np.where(rng.random(n) < 0.3, np.nan, rng.gamma(3, size=n)),
        }
    )


def shuffled_apart(table: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """Each column in an order of its own."""
    rng = np.random.default_rng(seed)
    return pd.DataFrame({name: rng.permutation(table[name].to_numpy()) for name in table})


def skewed_and_padded(table: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """exp() of the standardised numbers, beside six unrelated columns."""
    numbers = table.select_dtypes("number")
    skewed = table.assign(**np.exp((numbers - numbers.mean()) / numbers.std()))
    noise = independent_columns(len(table), seed + 1_000)
    return skewed.join(noise[["normal", "uniform", "skewed", "zeros", "count", "region"]])
