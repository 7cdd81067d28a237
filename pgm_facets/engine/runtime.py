"""Seeds and threads, the same way for every estimator."""

import threading
from contextlib import AbstractContextManager, ExitStack
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  (loads the kernels' LAPACK, so that it is limited too)
from threadpoolctl import ThreadpoolController


def seed_sequence(random_state: Any) -> np.random.SeedSequence:
    """The root of all seeds, from None, a whole number, or either kind of NumPy generator.

    None draws from NumPy's global generator, as in scikit-learn, so `np.random.seed` fixes it.
    """
    if random_state is None:
        return np.random.SeedSequence(int.from_bytes(np.random.bytes(8)))  # noqa: NPY002
    if isinstance(random_state, int | np.integer) and random_state >= 0:
        return np.random.SeedSequence(int(random_state))
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return np.random.SeedSequence(int.from_bytes(random_state.bytes(8)))
    raise ValueError(
        f"random_state must be None, a whole number from 0 or a generator, not {random_state!r}."
    )


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


class _BlasLimit:
    """The limit holds for the whole process: the first thread in sets it, the last out lifts it."""

    def __init__(self) -> None:
        self._lock, self._n_users, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_users:
                self._limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
            self._n_users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._n_users -= 1
            if not self._n_users:
                self._limit.close()


_BLAS_LIMIT = _BlasLimit()


def one_blas_thread() -> AbstractContextManager:
    """Our own threads fill the cores, and sums must not depend on how many there are."""
    return _BLAS_LIMIT
