"""Seeds and threads, the same way for every estimator."""

from typing import Any

import numpy as np

from pgm_facets._threads import one_blas_thread as one_blas_thread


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
