import numpy as np
import pytest

from pgm_facets import LatentTreeModel, interpret
from pgm_facets.data.schema import Traits
from pgm_facets.factors.tabular import tabular_cpd
from tests.interpret.planted import refitted


def assert_errors_match_refits(model, facet, n_rows):
    """The oracle is the jackknife itself: a refit with a little more weight on each row."""
    data = model.simulate(n_rows, seed=0)
    data = data.mask(np.random.default_rng(0).random(data.shape) < 0.1)
    model, columns = refitted(model, data), list(data)
    table = interpret.profiles(model, facet, columns=columns, data=data)
    shifts = []
    for row in np.eye(n_rows):
        moved = interpret.profiles(refitted(model, data, 1 + row / 1000), facet, columns=columns)
        shifts.append(1000 * (moved[["value", "size"]] - table[["value", "size"]]))
    expected = np.linalg.norm(shifts, axis=0)
    assert table[["std_error", "size_std_error"]].to_numpy() == pytest.approx(expected, rel=0.03)
    assert ((table["low"] < table["value"]) & (table["value"] < table["high"])).all()
    assert ((table["size_low"] < table["size"]) & (table["size"] < table["size_high"])).all()


def test_errors_with_shapes_other_facets_and_gaps(patients):
    assert_errors_match_refits(patients, "health", 70)


def test_errors_with_ordinal_columns():
    items = ["q1", "q2", "q3", "q4"]
    states = {"Y": ["C1", "C2"]} | {item: [1, 2, 3, 4] for item in items}
    shares = np.array([[8, 4, 2, 1], [1, 2, 4, 8]]) / 15
    cpds = [tabular_cpd(item, "Y", shares, states) for item in items]
    model = LatentTreeModel._from_cpds(
        [tabular_cpd("Y", None, np.array([[0.6, 0.4]]), states), *cpds], ["Y"]
    )
    model._traits = dict.fromkeys(items, Traits(n_levels=4, is_ordinal=True))
    assert_errors_match_refits(model, "Y", 50)


def test_with_certain_clusters_the_errors_are_the_textbook_ones(shoppers):
    shoppers.get_cpds("income").means[:, 0] = [1000, 4000, 7000]
    data = shoppers.simulate(500, include_latents=True, seed=0)
    table = interpret.profiles(refitted(shoppers, data), "spend", columns=["basket"], data=data)
    baskets = data.groupby("spend", observed=True)["basket"]
    sizes = baskets.size().to_numpy() / 500
    assert table["std_error"].to_numpy() == pytest.approx(baskets.sem(ddof=0), rel=1e-3)
    binomial = np.sqrt(sizes * (1 - sizes) / 500)
    assert table["size_std_error"].to_numpy() == pytest.approx(binomial, rel=1e-3)


def test_holding_far_facets_fixed_changes_little(patients, monkeypatch):
    data = patients.simulate(1_000, seed=0)
    whole = interpret.profiles(patients, "health", columns=["visits", "pain"], data=data)
    monkeypatch.setattr("pgm_facets.interpret.influence._MOST_OTHERS", 0)
    near = interpret.profiles(patients, "health", columns=["visits", "pain"], data=data)
    assert not near.equals(whole)
    assert near["std_error"].to_numpy() == pytest.approx(whole["std_error"], rel=0.02)


def test_too_many_parameters_are_refused(shoppers, monkeypatch):
    monkeypatch.setattr("pgm_facets.interpret.influence._MOST_NEEDED", 20)
    with pytest.raises(ValueError, match="too many parameters for intervals on 'spend'"):
        interpret.profiles(shoppers, "spend", data=shoppers.simulate(100, seed=0))


def test_weights_need_their_rows(shoppers):
    with pytest.raises(ValueError, match="sample_weight needs data"):
        interpret.profiles(shoppers, "spend", sample_weight=[1, 2])
