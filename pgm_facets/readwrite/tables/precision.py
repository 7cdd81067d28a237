"""Numbers that a file keeps in fewer than eight bytes."""

import math

import numpy as np
import pandas as pd

SINGLE_BITS = 24  # of a float32's significand


def as_typed(column: pd.Series, n_bits: int = SINGLE_BITS) -> pd.Series:
    """The short decimals that were rounded to `n_bits`: 99.9 for 99.90000153, so codes match."""
    stored = column.to_numpy(dtype=float, na_value=np.nan)
    values, error = stored, np.abs(stored) * 2.0 ** (1 - n_bits)
    sure_digits = int((n_bits - 1) * math.log10(2))
    with np.errstate(all="ignore"):  # zeros and infinities fail the test below, and so stay
        for n_digits in (sure_digits + 1, sure_digits):  # the shorter wins
            scale = 10.0 ** (n_digits - 1 - np.floor(np.log10(np.abs(stored))))
            short = np.rint(stored * scale) / scale
            values = np.where((np.abs(short - stored) <= error) & (stored % 1 != 0), short, values)
    return pd.Series(values, column.index, name=column.name)
