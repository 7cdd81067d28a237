"""A SciPy sparse matrix is the same table as its dense copy."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from pgm_facets import LatentTreeEM, interpret
from tests.tables import assert_same_model, east, finder


@pytest.fixture(scope="module")
def baskets():
    rng = np.random.default_rng(0)
    chances = np.array([[0.8] * 3 + [0.05] * 3, [0.05] * 3 + [0.8] * 3])[rng.integers(2, size=300)]
    table = (rng.random(chances.shape) < chances).astype(float)
    table[0, 0] = np.nan
    return table


@pytest.mark.parametrize("search", [east, finder])
@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.coo_array, sparse.dok_array])
def test_it_gives_the_same_model_and_the_same_answers(search, kind, baskets):
    dense, packed = search(effort=1).fit(baskets), search(effort=1).fit(kind(baskets))
    assert_same_model(packed.model_, dense.model_)
    np.testing.assert_array_equal(packed.transform(kind(baskets)), dense.transform(baskets))
    assert packed.score(kind(baskets), sample_weight=2) == dense.score(baskets, sample_weight=2)


def test_a_model_takes_it_wherever_it_takes_an_array(baskets):
    model, packed = finder().fit(baskets).model_, sparse.csr_array(baskets)
    np.testing.assert_array_equal(model.impute(packed), model.impute(baskets))
    pd.testing.assert_frame_equal(
        interpret.unusual_rows(model, packed), interpret.unusual_rows(model, baskets)
    )
    em = LatentTreeEM(random_state=0)
    assert_same_model(model.copy().fit(packed, em), model.copy().fit(baskets, em))


def test_a_frame_of_sparse_columns_is_taken_too(baskets):
    dense = pd.DataFrame(baskets, columns=list("abcdef"))
    packed = dense.astype(pd.SparseDtype(float, 0.0))
    assert_same_model(finder().fit(packed).model_, finder().fit(dense).model_)
