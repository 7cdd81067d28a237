from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pgm_facets import DataWarning
from pgm_facets.data.table import learn_table

RNG = np.random.default_rng(0)
ANSWERS = pd.DataFrame(RNG.integers(1, 4, (200, 3)))
WEIGHTS = RNG.uniform(20, 90, 200)


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_survey_weights_sum_to_the_effective_sample_size(scale):
    weights = learn_table(ANSWERS, sample_weight=WEIGHTS * scale, weight_type="survey").weights
    assert weights.sum() == pytest.approx(200 / (1 + WEIGHTS.var() / WEIGHTS.mean() ** 2))
    assert_allclose(weights / weights[0], WEIGHTS / WEIGHTS[0])


@pytest.mark.parametrize("weights", [WEIGHTS, WEIGHTS.round()])
def test_a_populations_weights_are_pointed_out_unless_called_counts(weights):
    with pytest.warns(DataWarning, match="look like survey weights"):
        assert_allclose(learn_table(ANSWERS, sample_weight=weights).weights, weights)
    counted = learn_table(ANSWERS, sample_weight=weights, weight_type="count")
    assert_allclose(counted.weights, weights)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_items", [4, 7])
def test_a_frequency_table_passes_in_silence(n_items):
    patterns = pd.DataFrame(product([0, 1], repeat=n_items))
    counts = WEIGHTS[: len(patterns)].round()
    assert_allclose(learn_table(patterns, sample_weight=counts).weights, counts)


def test_an_unknown_weight_type_is_refused():
    with pytest.raises(ValueError, match="'survey' or 'count', got 'frequency'"):
        learn_table(ANSWERS, weight_type="frequency")
