"""Seeds and threads, the same way for every estimator."""

import numbers
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  (loads the kernels' LAPACK, so that it is limited too)
from threadpoolctl import ThreadpoolController


def seed_sequence(random_state: Any) -> np.random.SeedSequence:
    """The root of all seeds, from None, a whole number, or either kind of NumPy generator."""
    if random_state is None or (isinstance(random_state, numbers.Integral) and random_state >= 0):
        return np.random.SeedSequence(None if random_state is None else int(random_state))
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return np.random.SeedSequence(int.from_bytes(random_state.bytes(8)))
    raise ValueError(
        f"random_state must be None, a whole number from 0 or a generator, not {random_state!r}."
    )


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager:
    """Our own threads fill the cores, and sums must not depend on how many there are."""
    return _thread_pools().limit(limits=1, user_api="blas")
