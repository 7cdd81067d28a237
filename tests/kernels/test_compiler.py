"""Calls between compiled functions, and their cache, on a small package of kernels."""

import compileall
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import pytest

from pgm_facets import kernels
from pgm_facets.kernels.notice import NotCompiled, refuse_compilation

LONG = "\n".join(f"    total += values[{i % 2}] * {i}" for i in range(40))  # too long to inline
CALLEE = f"""
import numpy as np
from .compiler import inner_loop, subroutine

@inner_loop
def long_sum(values, start):
    total = start
{LONG}
    return total

@subroutine
def long_array(size):
    values, total = np.ones(size), 0.0
{LONG}
    return values * total

@inner_loop
def short(values):
    return long_sum(values, 0.0) + 1.0
"""
CALLER = """
from .callee import long_array, short
from .compiler import kernel

@kernel
def entry(size):
    return short(long_array(size))
"""
PROGRAM = """
from toy.caller import entry
from toy.notice import showing_compilation

with showing_compilation([entry]):
    print(entry(2), sum(entry.stats.cache_hits.values()))
try:
    entry(-1)
except ValueError as error:
    print(error)
"""
ANSWER = sum(range(40)) ** 2 + 1


@pytest.fixture
def toy(tmp_path):
    (folder := tmp_path / "toy").mkdir()
    for name in ("compiler.py", "linking.py", "notice.py"):
        shutil.copy(Path(kernels.__file__).with_name(name), folder)
    for name, source in {"__init__": "", "callee": CALLEE, "caller": CALLER}.items():
        (folder / f"{name}.py").write_text(source)
    return folder


def run(toy):
    """The answer, whether it came from the cache, and the progress shown."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(toy.parent / "cache")}
    command = [sys.executable, "-B", "-c", PROGRAM]
    result = subprocess.run(
        command, cwd=toy.parent, env=environment, capture_output=True, text=True
    )
    assert "negative dimensions" in result.stdout, result.stderr  # a callee's error is passed on
    answer, n_hits = result.stdout.split()[:2]
    return float(answer), n_hits == "1", result.stderr


def test_a_cached_kernel_finds_its_callees_even_if_they_are_lost_and_notices_an_edit(toy):
    answer, was_cached, progress = run(toy)
    assert (answer, was_cached) == (ANSWER, False)
    assert re.search(r"once:( [1-9]0%)+ 100%\n$", progress)
    assert list(toy.parent.glob("cache/*/callee.*.nbc"))
    for file in toy.parent.glob("cache/*/callee.*"):
        file.unlink()
    assert run(toy)[:2] == (ANSWER, True)
    (toy / "callee.py").write_text(CALLEE.replace("+ 1.0", "+ 2.0"))
    assert run(toy)[:2] == (ANSWER + 1, False)


def test_an_install_of_bytecode_alone_compiles_once(toy):
    compileall.compile_dir(toy, legacy=True, quiet=1)
    for source in toy.glob("*.py"):
        source.unlink()
    assert [run(toy)[:2] for _ in range(2)] == [(ANSWER, False), (ANSWER, True)]


def test_a_refusal_to_compile_leaves_other_threads_alone():
    add_one = numba.njit(lambda x: x + 1)
    with refuse_compilation(), ThreadPoolExecutor(1) as other:
        with pytest.raises(NotCompiled):
            add_one(1)
        assert other.submit(add_one, 1).result() == 2
