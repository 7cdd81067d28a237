import re

import nbformat
import pytest

from tutorials.execute import NOTEBOOKS, ROOT, complaints, execute, outputs_of

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@each_notebook
def test_a_tutorial_runs_to_its_end_without_a_warning(path):
    notebook = execute(path)
    assert all(cell.execution_count for cell in code_cells(notebook))
    assert "Warning" not in complaints(notebook)


@each_notebook
def test_the_stored_outputs_are_whole_clean_and_small(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in code_cells(notebook)]
    assert counts == list(range(1, len(counts) + 1))
    assert not complaints(notebook)
    texts = [o.get("text") or o.data.get("text/plain", "") for o in outputs_of(notebook)]
    assert texts
    assert not re.search(r"/(tmp|home|root|work|Users)/|site-packages| at 0x", "".join(texts))
    assert path.stat().st_size < 400_000


def test_the_index_lists_every_tutorial():
    index = (ROOT / "tutorials" / "README.md").read_text(encoding="utf-8")
    assert re.findall(r"\]\((.+?\.ipynb)\)", index) == [path.name for path in NOTEBOOKS]
