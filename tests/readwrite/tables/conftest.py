import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def survey():
    """A small mixed table, typed as `read_table` types it."""
    rng = np.random.default_rng(0)
    n_rows = 30
    table = pd.DataFrame(
        {
            "town": rng.choice(["Málaga", "Zürich", "New York"], n_rows),
            "income": rng.normal(30_000, 9_000, n_rows).round(2),
            "visits": rng.integers(500, 9_000, n_rows),
            "score": rng.normal(0, 2, n_rows).round(3),
            "pets": rng.choice(["None", "Cat", "Dog"], n_rows),
            "member": rng.choice([True, False], n_rows),
        }
    )
    table.loc[3, "score"] = table.loc[5, "pets"] = np.nan
    return table


@pytest.fixture
def write(tmp_path):
    """Save text or bytes as they are, and return the path."""

    def save(contents, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return path

    return save
