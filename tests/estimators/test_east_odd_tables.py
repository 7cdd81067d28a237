"""Whatever small table comes, the result is a sound model or a clear refusal."""

import numpy as np
import pandas as pd
import pytest

from tests.tables import assert_sound, east

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")


def odd_column(rng, groups, earlier):
    n_rows = len(groups)
    numbers = rng.choice([0, 2, 20]) * groups + rng.normal(size=n_rows)
    match rng.integers(8):
        case 0:
            return np.array(list("abcdefg"))[rng.integers(rng.integers(2, 8), size=n_rows)]
        case 1:
            return np.where(rng.random(n_rows) < 0.1, 0, groups)
        case 2:
            return earlier[rng.integers(len(earlier))] if earlier else numbers > 0
        case 3:
            numbers[rng.integers(n_rows)] = rng.choice([-1e3, 1e6, 1e12])
        case 4:
            numbers = np.maximum(numbers.round(), 0) / 3
        case 5:
            numbers = numbers * 10.0 ** rng.integers(-8, 9) + rng.choice([0, 1e3])
    return numbers


def odd_problem(seed):
    """A table, its weights, and options for the search."""
    rng = np.random.default_rng(seed)
    n_rows = rng.integers(2, rng.choice([8, 61]))
    groups, columns = rng.integers(3, size=(2, n_rows)), []
    for _ in range(rng.integers(1, 9)):
        columns.append(odd_column(rng, groups[rng.integers(2)], columns))
    table = pd.DataFrame({f"c{j}": column for j, column in enumerate(columns)})
    table = table.mask(rng.random(table.shape) < rng.choice([0, 0, 0.1, 0.5]))
    if rng.random() < 0.3:
        table = table.iloc[rng.integers(n_rows, size=n_rows)]
    weights = [
        None,
        None,
        rng.integers(4, size=n_rows) + (np.arange(n_rows) < 2),
        np.where(np.arange(n_rows) < 2, 1.0, 10.0 ** rng.uniform(-12, 1, n_rows)),
        np.where(np.arange(n_rows) < 4, 10.0 ** rng.uniform(0, 9, n_rows), 1.0),
    ][rng.integers(5)]
    options = {
        "covariance_bound": str(rng.choice(["relative", "published"])),
        "effort": int(rng.choice([1, 1, 2, 3])),
        "random_state": seed,
    }
    return table, weights, options


@pytest.mark.parametrize("seed", range(30))
def test_an_odd_table_gives_a_sound_model(seed):
    table, weights, options = odd_problem(seed)
    counted = table if weights is None else table[weights > 0]
    if counted.nunique().max() < 2:
        with pytest.raises(ValueError, match="No column is left to model"):
            east(**options).fit(table, sample_weight=weights)
    else:
        assert_sound(east(**options).fit(table, sample_weight=weights), table, weights)
