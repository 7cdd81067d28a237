"""The examples in the docstrings run as a user would type them."""

import doctest
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).resolve().parents[1]


def examples():
    for path in sorted(ROOT.glob("pgm_facets/**/*.py")):
        if ">>> " in path.read_text(encoding="utf-8"):
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
            # Without the module's own names, an example has to import what it uses.
            found = doctest.DocTestFinder().find(import_module(name), globs={})
            yield from (test for test in found if test.examples)


@pytest.mark.parametrize("example", list(examples()), ids=lambda example: example.name)
def test_an_example_prints_what_it_says(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    n_failed, _ = runner.run(example, out=report.append)
    plt.close("all")
    assert not n_failed, "".join(report)
