"""The exports are lazy, and editors and type checkers must see through that."""

import ast
import subprocess
import sys
from pathlib import Path

import jedi
import pytest

import pgm_facets

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize("module", [pgm_facets, pgm_facets.interpret], ids=lambda m: m.__name__)
def test_the_stub_imports_what_is_exported(module):
    stub = ast.parse(Path(module.__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    homes = {
        alias.asname: statement.module.removeprefix("pgm_facets.")
        for statement in stub.body
        if isinstance(statement, ast.ImportFrom) and statement.module != "pgm_facets"
        for alias in statement.names
    }
    assert homes == module._HOMES


def test_an_editor_completes_arguments_and_results():
    def completions(code):
        script = jedi.Script(code, project=jedi.Project(ROOT))
        return {completion.name for completion in script.complete()}

    assert "effort=" in completions("import pgm_facets\npgm_facets.FacetFinder(eff")
    assert "facet_table" in completions("import pgm_facets\npgm_facets.interpret.fac")
    loaded = "from pgm_facets import LatentTreeModel\nLatentTreeModel.load('a.json').sum"
    assert "summary" in completions(loaded)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, pgm_facets; pgm_facets.interpret; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "False\n"
