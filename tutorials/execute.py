"""Run every tutorial, and store its outputs and the pictures that the docs take from it.

python tutorials/execute.py [NOTEBOOK ...]
"""

import base64
import os
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOKS = sorted((ROOT / "tutorials").glob("*.ipynb"))
# What importing pgmpy warns of, whoever imports it.
PGMPY_NOISE = ("ignore:IProgress not found", "ignore::FutureWarning:pgmpy.estimators")


def execute(path: Path) -> nbformat.NotebookNode:
    """The notebook with fresh outputs. The files that it writes go to a temporary folder."""
    notebook = nbformat.read(path, as_version=4)
    environment = os.environ | {
        "PYTHONPATH": str(ROOT),
        "PYTHONWARNINGS": ",".join(PGMPY_NOISE),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    }
    client = NotebookClient(notebook, timeout=900, record_timing=False, coalesce_streams=True)
    with tempfile.TemporaryDirectory() as folder:
        for data in path.parent.glob("*.sav"):
            shutil.copy(data, folder)
        client.execute(cwd=folder, env=environment)
    notebook.metadata.language_info = {"name": "python"}
    for output in outputs_of(notebook):
        if "image/svg+xml" in output.get("data", ()):
            del output.data["text/plain"]  # a memory address, which would differ on every run
    return notebook


def outputs_of(notebook: nbformat.NotebookNode) -> list[nbformat.NotebookNode]:
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def complaints(notebook: nbformat.NotebookNode) -> str:
    """What the notebook wrote to stderr: warnings and progress bars."""
    return "".join(output.text for output in outputs_of(notebook) if output.get("name") == "stderr")


def save_pictures(notebook: nbformat.NotebookNode) -> None:
    """A cell's picture goes to the file that `picture` names in its metadata."""
    for cell in notebook.cells:
        if name := cell.metadata.get("picture"):
            picture = base64.b64decode(cell.outputs[-1].data["image/png"])
            (ROOT / "docs" / "images" / name).write_bytes(picture)


def main() -> None:
    for path in [Path(name) for name in sys.argv[1:]] or NOTEBOOKS:
        notebook = execute(path)
        if complaints(notebook):  # a first run says that it compiles kernels
            notebook = execute(path)
        if text := complaints(notebook):
            raise SystemExit(f"{path.name} is left as it was, because it warns:\n{text}")
        nbformat.write(notebook, path)
        save_pictures(notebook)
        print(path.name)


if __name__ == "__main__":
    main()
