"""Sketches and borrowing: the two ways in which a search looks beyond its own model and rows."""

import numpy as np
import pytest

from benchmarks.planted import plant
from pgm_facets.data.table import learn_table
from pgm_facets.engine.dataset import Dataset
from pgm_facets.search.climb import Climb
from pgm_facets.search.context import Context
from pgm_facets.search.features import Features
from pgm_facets.search.islands import bridged_islands
from pgm_facets.search.jobs import ClimbResult
from pgm_facets.search.rounds import borrow
from pgm_facets.search.sketch import Sketch


def planted_scene(n_rows):
    """A context, and the columns of each of four true facets."""
    planted = plant(n_rows, 24, 4)
    data = Dataset.of(learn_table(planted.data), "relative")
    facets = np.array([planted.facet_of[name] for name in data.coding.names])
    groups = [np.flatnonzero(facets == facet).tolist() for facet in range(4)]
    return Context(Features(data), np.random.default_rng(0)), groups


def test_two_lanes_that_err_in_different_places_give_the_truth():
    context, (a, b, c, d) = planted_scene(1000)
    results = [
        ClimbResult(Climb(context, bridged_islands(context, groups)).outcome, 0.0, set())
        for groups in ([a, b, c[:3] + d[:3], c[3:] + d[3:]], [a[:3] + b[:3], a[3:] + b[3:], c, d])
    ]
    climb = borrow(results[0], results, context)
    owners = climb.screen.owners
    found = {frozenset(x for x in owners if owners[x] == y) for y in climb.screen.latents}
    assert found == set(map(frozenset, (a, b, c, d)))
    assert climb.whole_bic > max(result.outcome.bic_score for result in results)


def test_a_sketch_stands_for_all_rows():
    context, groups = planted_scene(6000)
    screen, data = Climb(context, bridged_islands(context, groups)).screen, context.data
    samples = [Sketch.of(screen, context).screen.data for _ in range(30)]
    assert all(sample.n_padded < data.n_padded / 5 for sample in samples)
    assert [sample.total_weight for sample in samples] == pytest.approx([6000] * 30)
    squares = np.mean([sample.cells**2 @ sample.weights[0] for sample in samples], axis=0)
    assert squares == pytest.approx(data.cells**2 @ data.weights[0], rel=0.05)


def test_a_small_table_is_its_own_sketch():
    context, groups = planted_scene(500)
    screen = Climb(context, bridged_islands(context, groups)).screen
    assert Sketch.of(screen, context).screen is screen


def test_the_sketch_of_an_island_has_its_columns_as_a_whole_sample_would():
    context, (group, *_) = planted_scene(6000)
    screen = Climb(context, bridged_islands(context, [group])).screen
    sketch = Sketch.of(screen, context).screen
    sample, picks = sketch.data, context.features.of(group)
    rows = {row.tobytes() for row in context.data.cells[group].T}
    assert all(row.tobytes() in rows for row in sample.cells[group].T[sample.weights[0] > 0])
    np.testing.assert_array_equal(sketch.features.matrix[picks], Features(sample).matrix[picks])
