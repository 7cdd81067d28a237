import shlex
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from pgm_facets.cli import main


class Result(NamedTuple):
    status: int
    out: str
    err: str

    def failed_with(self, message):
        """Whether the only thing said is one line of error that holds `message`."""
        lines = self.err.splitlines()
        is_one_error = len(lines) == 1 and lines[0].startswith("error: ")
        return self.status != 0 and not self.out and is_one_error and message in lines[0]


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        capsys.readouterr()
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return Result(status, *capsys.readouterr())

    return run


@pytest.fixture
def people(tmp_path):
    """Two clear groups of people, saved as people.csv."""
    rng = np.random.default_rng(0)
    group = rng.integers(2, size=200)
    table = pd.DataFrame(
        {
            "height": rng.normal(150 + 40 * group, 5).round(1),
            "mass": rng.normal(50 + 40 * group, 5).round(1),
            "rooms": 1 + 2 * group + rng.integers(2, size=200),
            "group": np.array(["small", "tall"])[group],
        }
    )
    table.to_csv(tmp_path / "people.csv", index=False)
    return table
