import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from pgm_facets import _lazy
from pgm_facets.engine.fitting import pyramid
from pgm_facets.engine.runtime import seed_sequence


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_no_seed_follows_numpy_s_global_one():
    def two_seeds():
        np.random.seed(3)  # noqa: NPY002
        return seed_sequence(None).entropy, seed_sequence(None).entropy

    first, second = two_seeds()
    assert first != second
    assert two_seeds() == (first, second)


def test_the_width_of_a_vector_follows_the_processor_compiled_for():
    code = "from pgm_facets.kernels.lanes import ROW_LANES; print(ROW_LANES)"
    assert python(code, NUMBA_CPU_NAME="generic").stdout.strip() == "8"
    assert python(code, NUMBA_CPU_FEATURES="+avx512f").stdout.strip() == "16"


def test_a_disabled_compiler_is_named():
    result = python("import pgm_facets.kernels.em", NUMBA_DISABLE_JIT="1")
    assert "cannot run with NUMBA_DISABLE_JIT" in result.stderr


def test_a_failure_inside_a_lazy_import_is_not_taken_for_a_missing_name(monkeypatch):
    monkeypatch.setattr(_lazy, "import_module", lambda name: np.no_such_function)
    find, _ = _lazy.lazy_exports({"__name__": "package"}, {"Thing": "things"})
    with pytest.raises(ImportError, match=r"package\.Thing failed.*no_such_function"):
        find("Thing")


@pytest.mark.parametrize("seed", range(5))
def test_rounding_does_not_choose_between_starts_that_tie(seed):
    objectives = np.array([-901, -900, -950, -900, -900, -900, -900.001])
    objectives += np.random.default_rng(seed).normal(0, 1e-10, 7)
    starts = [SimpleNamespace(objective=objective) for objective in objectives]
    assert pyramid(starts, lambda fit, sweeps: None, 1) is starts[1]
