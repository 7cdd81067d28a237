"""Run the demo or the tests in a fresh clone, with nothing but Python.

    python bootstrap.py demo [options of pgm-facets demo]
    python bootstrap.py test [options of pytest]

The first run makes the environment .venv and installs the project there.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LEAST_VERSION = (3, 11)

# For each task, what to install and what to run.
TASKS = {
    "demo": (".", ["-m", "pgm_facets", "demo"]),
    "test": (".[test]", ["-m", "pytest"]),
}


def install(requirement: str) -> None:
    """Install `requirement`, unless that was done here for this very pyproject.toml."""
    recipe = f"{requirement} {ROOT}".encode() + (ROOT / "pyproject.toml").read_bytes()
    receipt = ENVIRONMENT / f"installed-{hashlib.sha256(recipe).hexdigest()[:16]}"
    if receipt.exists() and PYTHON.exists():
        return
    print(f"Installing into {ENVIRONMENT}; this takes a few minutes, once.", flush=True)
    for step in (
        [sys.executable, "-m", "venv", ENVIRONMENT],
        [PYTHON, "-m", "pip", "install", "-q", "--disable-pip-version-check", "-e", requirement],
    ):
        if subprocess.call(step, cwd=ROOT):
            sys.exit("The installation failed, for the reason above. It is safe to run this again.")
    receipt.touch()


def main() -> int:
    if sys.version_info < LEAST_VERSION:
        sys.exit("pgm-facets needs Python {}.{} or later.".format(*LEAST_VERSION))
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    requirement, command = TASKS[sys.argv[1]]
    install(requirement)
    return subprocess.call([PYTHON, *command, *sys.argv[2:]], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
