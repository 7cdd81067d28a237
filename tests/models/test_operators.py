"""A user's edits, held against those of the search and against planted truths."""

import traceback

import networkx as nx
import numpy as np
import pytest

from pgm_facets import ConditionalGaussianCPD, LatentTreeEM, LatentTreeModel, Pouch
from pgm_facets.data.schema import Traits
from pgm_facets.data.table import encode_table
from pgm_facets.engine.conversion import cpds_of, tree_of
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.factors.pouch import columns_of
from pgm_facets.models import operators
from pgm_facets.models.graph import SHAPE, UNRELATED
from pgm_facets.search.context import Context
from pgm_facets.search.features import Features
from pgm_facets.search.operators.node_introduction import _insert
from pgm_facets.search.operators.pouching import join_pouches
from pgm_facets.search.operators.unpouching import split_pouch
from pgm_facets.search.regularity import merging, most_states, regularize
from pgm_facets.search.screening import Screen
from pgm_facets.search.splits import halving
from tests.oracles import assert_same_model, model_on, random_model, small_model


class Search:
    """A model as the search holds it."""

    def __init__(self, model):
        self.rows = model.simulate(150, seed=0)
        self.data = Dataset.of(encode_table(self.rows, model.schema), "relative")
        self.tree = tree_of(model, self.data)
        self.names = dict(enumerate(model.facets))
        self.numbers = {name: number for number, name in self.names.items()}

    def columns(self, leaf):
        return [self.data.coding.names[line] for line in leaf.columns]

    def model(self, tree):
        regularize(tree)
        names = self.names | {len(self.names): "new"}
        states = {names[latent]: range(tree.n_states(latent)) for latent in tree.marginals}
        cpds = cpds_of(tree, next(iter(tree.marginals)), self.data.coding, names, states)
        return LatentTreeModel._from_cpds(cpds, states)

    def assert_same(self, ours, tree, parameters=True):
        theirs = self.model(tree)
        assert skeleton(ours) == skeleton(theirs)
        assert ours.get_cardinality() == theirs.get_cardinality()
        if parameters:
            expected = theirs.log_likelihood(self.rows)
            assert ours.log_likelihood(self.rows) == pytest.approx(expected, rel=1e-6)


def skeleton(model):
    return {frozenset(frozenset(columns_of(node)) for node in edge) for edge in model.edges}


@pytest.fixture(scope="module")
def model():
    parents = {"A": None, "B": "A", "C": "B", "D": "B", "p": "A", "q": "A", "r": "C", "s": "D"}
    parents |= {"t": "D", Pouch("a", "b"): "A", Pouch("c"): "A", Pouch("d", "e", "f"): "C"}
    parents |= {Pouch("g"): "B", "u": "D"}
    sizes = zip("ABCDpqrstu", (3, 2, 4, 3, 2, 3, 2, 3, 3, 3), strict=True)
    return model_on(parents, {name: range(k) for name, k in sizes})


@pytest.fixture
def search(model):
    return Search(model)


def test_si_is_the_searchs_but_for_a_nudge(model, search):
    search.tree.recode(search.numbers["A"], halving(3, 1))
    edited = model.split_cluster("A", 1)
    search.assert_same(edited, search.tree, parameters=False)
    assert edited.states["A"] == [0, 1, 2, "C4"]
    back = edited.merge_clusters("A", [1, "C4"])
    assert back.log_likelihood(search.rows) == pytest.approx(model.log_likelihood(search.rows))


def test_sd_is_the_searchs(model, search):
    search.tree.recode(search.numbers["C"], np.eye(3)[[0, 1, 2, 1]])
    edited = model.merge_clusters("C", [3, 1])
    search.assert_same(edited, search.tree)
    assert edited.states["C"] == [0, 2, 3]


@pytest.mark.parametrize("n_clusters", [None, 2])
def test_ni_is_the_searchs(model, search, n_clusters):
    tree, old = search.tree, search.numbers["A"]
    group = [leaf for leaf in tree.leaves[old] if not leaf.is_pouch]
    _insert(tree, old, 4, group, n_clusters or 3)
    search.assert_same(model.add_facet(["p", "q"], name="new", n_clusters=n_clusters), tree)


def test_ni_takes_facets_too(model, search):
    _insert(search.tree, search.numbers["B"], 4, [search.numbers[y] for y in "CD"], 2)
    search.assert_same(model.add_facet(["C", "D"], name="new"), search.tree)


@pytest.mark.parametrize(("kept", "lost"), ["AB", "BA", "BC", "DB"])
def test_nd_is_the_searchs(model, search, kept, lost):
    search.tree.contract(search.numbers[lost], search.numbers[kept])
    search.assert_same(model.merge_facets(kept, lost), search.tree)


def test_a_merge_into_all_pairs_loses_nothing_and_into_fewer_follows_wards_rule(model, search):
    crossed = model.merge_facets("A", "B", n_clusters=6)
    assert crossed.log_likelihood(search.rows) == pytest.approx(model.log_likelihood(search.rows))
    discrete = random_model(0, n_latents=2, n_leaves=8, continuous=0)
    n_pairs = discrete.get_cardinality("Y1") * discrete.get_cardinality("Y2")
    search = Search(discrete.merge_facets("Y1", "Y2", n_clusters=n_pairs))
    search.tree.recode(0, merging(search.tree, 0, 3))
    search.assert_same(discrete.merge_facets("Y1", "Y2", n_clusters=3), search.tree)


def test_nr_is_the_searchs(model, search):
    for origin, leaves in search.tree.leaves.items():
        for leaf, target in zip(leaves, search.names.keys() - {origin}, strict=False):
            tree = search.tree.copy()
            tree.move(leaf, origin, target, tree.joint_along(tree.path(origin, target)))
            search.assert_same(model.move(search.columns(leaf), search.names[target]), tree)
    a, b, _, d = range(4)
    search.tree.move(d, b, a, search.tree.joint_along([b, a]))
    search.assert_same(model.move("D", "A"), search.tree)


@pytest.mark.parametrize(
    ("operator", "facet", "edit"),
    [
        (join_pouches, "A", lambda model, parts: model.join_pouches(parts[0])),
        (split_pouch, "C", lambda model, parts: model.split_pouch(parts[0])),
    ],
)
def test_po_and_up_are_the_searchs_once_both_are_fitted(model, search, operator, facet, edit):
    em = LatentTreeEM(warm_start=True, max_iter=2000, tol=1e-7)
    fitted, latent = model.copy().fit(search.rows, em), search.numbers[facet]
    fit = Fitting(tree_of(fitted, search.data), search.data)
    fit.run(1, 0.0)
    context = Context(Features(search.data), np.random.default_rng(0))
    screen = Screen(fit, context.features)
    tree = screen.tree.copy()
    next(iter(operator(screen, latent, context))).change(tree)
    new = [leaf for leaf in tree.leaves[latent] if leaf not in screen.tree.leaves[latent]]
    ours = edit(fitted, [search.columns(leaf) for leaf in new])
    search.assert_same(ours, tree, parameters=False)
    expected = search.model(tree).fit(search.rows, em).log_likelihood(search.rows)
    assert ours.fit(search.rows, em).log_likelihood(search.rows) == pytest.approx(expected, abs=0.1)


def any_edit(model, rng):
    def some(names, n):
        return [names[i] for i in rng.permutation(len(names))[:n]]

    facet, other = some([*model.facets, *model.facets, None, None], 2)
    columns = some(model.schema.columns, rng.integers(1, 4))
    continuous = some(model.schema.continuous, 2)
    return [
        lambda: model.split_cluster(facet),
        lambda: model.merge_clusters(facet, model.states.get(facet, [])[:2]),
        lambda: model.add_facet(columns + some(model.facets, rng.integers(2))),
        lambda: model.merge_facets(facet, other, n_clusters=[None, 3][rng.integers(2)]),
        lambda: model.move(columns, facet),
        lambda: model.move(other, facet),
        lambda: model.join_pouches(continuous),
        lambda: model.split_pouch(continuous[:1]),
    ][rng.integers(8)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(8))
def test_any_run_of_edits_gives_regular_trees_of_the_same_columns(patients, seed):
    model = patients if seed % 2 else random_model(seed, n_latents=3, n_leaves=8, continuous=0.2)
    rng, columns, refusals = np.random.default_rng(seed), model.schema.columns, []
    data = Dataset.of(encode_table(model.simulate(50, seed=0), model.schema), "relative")
    for _ in range(50):
        try:
            model = any_edit(model, rng)()
        except ValueError as error:
            refusals.append(traceback.extract_tb(error.__traceback__)[-1].filename)
            continue
        assert model.check_model()
        assert model.schema.columns == columns
        assert next(nx.topological_sort(model)) in model.facets or not model.facets
        if not model._purposes:
            tree = tree_of(model, data)
            assert all(tree.n_states(y) <= most_states(tree, y) for y in tree.marginals)
    assert len(refusals) < 40
    assert set(refusals) == {operators.__file__}  # none is an accident further down


def test_a_column_takes_its_shape_along_and_the_rest_stays(patients):
    patients.column_labels, patients._traits = {"visits": "?"}, {"visits": Traits(is_whole=True)}
    before = patients.copy()
    moved = patients.move("visits", to="means")
    assert moved.get_parents("visits") == ["S1"]
    assert moved.get_parents("S1") == ["means"]
    assert (moved.facets, moved.schema) == (patients.facets, patients.schema)
    assert_same_model(patients, before)


def test_columns_go_to_and_from_the_unrelated(patients):
    related = patients.move(["region", "height"], to="means")
    assert related._purposes == {"S1": SHAPE}
    apart = related.move(["visits", "income"], to=None)
    assert apart._purposes == {"S1": SHAPE, "U1": UNRELATED}
    assert [apart._facets_of(c) for c in ("visits", "income", "savings")] == [(), (), ("means",)]

    nothing = patients.move(patients.schema.columns, to=None)
    assert nothing.facets == ()
    assert nothing.add_facet(["income", "savings"]).facets == ("Y1",)


def test_each_part_of_a_shaped_pouch_keeps_a_shape(patients):
    joined = patients.move("height", to="health").join_pouches(["height", "visits"])
    assert list(joined.succ["S1"]) == [Pouch("height", "visits")]
    moved = joined.move("visits", to="means")
    assert (moved.get_parents("visits"), moved.get_parents("height")) == (["S2"], ["S1"])
    assert moved.get_cpds("visits").means.ravel().tolist() == [1, 4, 12]
    assert (*moved._facets_of("visits"), *moved._facets_of("height")) == ("means", "health")


def test_a_pouch_keeps_its_digits_far_from_zero():
    model = small_model()
    model.add_cpds(
        ConditionalGaussianCPD("c", 1e12 + np.array([0, 0, 5]), [1, 1, 1], ["Y2"], model.states)
    )
    merged = model.merge_clusters("Y2", ["C1", "C2"])
    np.testing.assert_allclose(merged.get_cpds("c").covariances, 1, rtol=1e-6)


@pytest.mark.parametrize(
    ("spoil", "mend"),
    [
        (
            lambda m: m.move("basket", "taste"),
            lambda m: m.move("basket", "spend").join_pouches(["income", "basket"]),
        ),
        (lambda m: m.move("drink", None), lambda m: m.add_facet(["drink", "milk"], n_clusters=2)),
        (
            lambda m: m.merge_facets("spend", "taste"),
            lambda m: m.add_facet(["drink", "milk"], n_clusters=2),
        ),
        (
            lambda m: m.merge_clusters("spend", ["thrifty", "plain"]),
            lambda m: m.split_cluster("spend"),
        ),
    ],
)
def test_em_goes_on_from_an_edit_to_the_planted_optimum(shoppers, spoil, mend):
    rows, em = shoppers.simulate(600, seed=0), LatentTreeEM(warm_start=True)
    best = shoppers.fit(rows, em).log_likelihood(rows)
    spoilt = spoil(shoppers).fit(rows, em)
    assert spoilt.log_likelihood(rows) < best - 30
    assert mend(spoilt).fit(rows, em).log_likelihood(rows) == pytest.approx(best, abs=1)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: m.split_cluster("S1"), r"'S1' is not one of the facets \['health', 'means'\]"),
        (lambda m: m.split_cluster("means", "C9"), "no cluster 'C9'"),
        (lambda m: m.merge_clusters("means", "C1"), "two or more different clusters"),
        (lambda m: m.merge_clusters("means", ["C1", "C2"]), "leave 'means' one cluster"),
        (lambda m: m.add_facet("pain"), "would be redundant"),
        (lambda m: m.add_facet(["pain", "pills"], n_clusters=5), "With 5 clusters 'Y3'"),
        (lambda m: m.add_facet(["pain", "pills"], n_clusters=1), "whole number from 2"),
        (lambda m: m.add_facet(["pain", "pills"], name="income"), "is taken"),
        (lambda m: m.add_facet("means"), "needs a column"),
        (lambda m: m.merge_facets("means", "means"), "with itself"),
        (lambda m: m.move("age", "means"), "'age' is not a column or a facet"),
        (lambda m: m.move("id", "means"), r"'id' is not modelled \(set aside\)"),
        (lambda m: m.move([], "means"), "at least one column"),
        (lambda m: m.move("means", None), "Only columns can be unrelated"),
        (lambda m: m.move("means", "means"), "to itself"),
        (lambda m: m.join_pouches(["income", "visits"]), "first move them"),
        (lambda m: m.join_pouches(["income", "owner"]), "'owner' is no continuous column"),
        (lambda m: m.join_pouches("income"), "two or more pouches"),
        (lambda m: m.split_pouch("income"), "the whole of"),
        (lambda m: m.split_pouch(["income", "savings"]), "of one pouch"),
    ],
)
def test_a_bad_request_is_refused(patients, edit, message):
    patients.column_notes["id"] = "set aside"
    with pytest.raises(ValueError, match=message):
        edit(patients)
