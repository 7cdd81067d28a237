import numpy as np
import pytest

from pgm_facets.data.table import encode_table
from pgm_facets.interpret.reopening import reopened
from pgm_facets.interpret.row_counts import row_counts


@pytest.mark.filterwarnings("ignore:.*too few")
@pytest.mark.parametrize("name", ["shoppers", "patients", "crabs"])
def test_they_are_the_e_steps_counts_for_any_weights(name, request):
    model, rng = request.getfixturevalue(name), np.random.default_rng(0)
    rows = model.simulate(60, seed=0)
    table = encode_table(rows.mask(rng.random(rows.shape) < 0.3), model.schema, rng.random(60))
    tree, data = reopened(model, table)
    flat = tree.flattened()
    counts = row_counts(flat, data.cells, flat.propagate(data.rows, messages=True), slice(60))
    np.testing.assert_allclose(counts @ table.weights, data.expect(flat)[1], atol=1e-8)
