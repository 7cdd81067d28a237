"""The hardware and software that the figures belong to."""

import os
import platform
import re
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from joblib import cpu_count

_PACKAGES = ("numpy", "numba", "pandas", "pgmpy", "scikit-learn", "stepmix")


def describe_machine() -> str:
    """A paragraph on the machine, and on how costs are measured."""
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    packages = ", ".join(filter(None, map(_installed, _PACKAGES)))
    return (
        f"{_processor()}, {cpu_count()} cores, {memory:.0f} GB; {platform.system()}, "
        f"Python {platform.python_version()}, {packages}. "
        f"Load average at the start: {os.getloadavg()[0]:.1f}.\n\n"
        "Each case runs in its own process. Times exclude imports, compilation and reading the "
        "data; peak memory is the whole process's, imports and data included. "
        "BIC is log-likelihood - d/2 log N: higher is better."
    )


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    found = listing.exists() and re.search(r"model name\s*: (.*)", listing.read_text())
    return found[1] if found else platform.processor() or platform.machine()


def _installed(package: str) -> str | None:
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return None
