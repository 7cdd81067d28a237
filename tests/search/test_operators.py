"""Local EM must score an edit exactly as the whole edited model would be scored."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from pgm_facets.data.table import encode_table
from pgm_facets.engine.conversion import cpds_of, tree_of
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.factors.pouch import Pouch
from pgm_facets.models.latent_tree import LatentTreeModel
from pgm_facets.search.candidate import Candidate
from pgm_facets.search.climb import ADJUSTMENT, EXPANSION, SIMPLIFICATION
from pgm_facets.search.context import Context
from pgm_facets.search.features import Features
from pgm_facets.search.islands import bridged_islands
from pgm_facets.search.operators.free_table import free_table
from pgm_facets.search.operators.transplant import transplant
from pgm_facets.search.regularity import most_states, regularize
from pgm_facets.search.screening import Screen
from tests import oracles

PARENTS = {"A": None, "B": "A", "C": "B", "D": "B", "p": "A", "q": "A", "r": "C", "s": "D"}
PARENTS |= {"t": "D", Pouch("a", "b"): "A", Pouch("c"): "A", Pouch(list("defg")): "C"}
PARENTS |= {Pouch("h"): "B", Pouch("i"): "C"}
STATES = {name: range(k) for name, k in zip("ABCDpqrst", (3, 2, 3, 3, 2, 3, 2, 3, 3), strict=True)}


def as_model(tree, root, coding):
    names = {latent: f"Y{latent}" for latent in tree.marginals}
    states = {names[latent]: range(tree.n_states(latent)) for latent in names}
    cpds = cpds_of(tree, root, coding, names, states)
    model = LatentTreeModel([(cpd.variables[1], cpd.variable) for cpd in cpds[1:]])
    model.add_cpds(*cpds)
    return model


@pytest.fixture(scope="module", params=[(0, "relative", 0.0), (1, "published", 0.15)])
def scene(request):
    seed, bound, missing = request.param
    rng = np.random.default_rng(seed)
    model = oracles.model_on(PARENTS, STATES, seed)
    rows = model.simulate(120, seed=seed)
    rows, weights = rows.mask(rng.random(rows.shape) < missing), rng.uniform(0.5, 2, len(rows))
    data = Dataset.of(encode_table(rows, model.schema, weights), bound)
    fit = Fitting(tree_of(model, data), data)
    fit.run(5, 0.0)
    context = Context(Features(data), rng, breadth=2, last_latent=len(model.facets))
    return Screen(fit, context.features), context, rows, weights


def transplant_from_a_stranger(screen, latent, context):
    """The donor has other facets and other pouches, and lacks a column."""
    groups = np.random.default_rng(latent).permutation(14)[1:]
    islands = bridged_islands(context, [sorted(group) for group in np.array_split(groups, 4)])
    return transplant(Screen(islands, context.features), screen, latent, context)


OPERATORS = [*EXPANSION, *ADJUSTMENT, *SIMPLIFICATION, transplant_from_a_stranger]
OPERATORS.remove(free_table)  # the scene has no ordinal column


@pytest.mark.parametrize("operator", OPERATORS)
def test_the_local_score_is_that_of_the_whole_edited_model(scene, operator):
    screen, context, rows, weights = scene
    edits = [edit for latent in screen.latents for edit in operator(screen, latent, context)]
    assert edits
    for edit in edits[:: 1 + len(edits) // 10]:
        restricted = Candidate(edit, screen)
        restricted.fit.run(3, 0.0)
        widened = restricted.widened()
        for candidate in (restricted, widened):
            if candidate is not restricted:
                candidate.fit.run(3, 0.0)
            tree = screen.tree.copy()
            candidate.graft_onto(tree)
            model = as_model(tree, candidate.fit.root, screen.data.coding)
            assert sorted(model.schema.columns) == sorted(rows.columns)
            expected = model.bic_score(rows, weights) - screen.fit.whole_bic
            assert candidate.gain == pytest.approx(expected, abs=1e-6), edit.description


@pytest.mark.parametrize("operator", EXPANSION + ADJUSTMENT + SIMPLIFICATION)
def test_without_shortlists_there_are_at_least_as_many_edits_and_all_can_be_made(scene, operator):
    screen, context, *_ = scene
    for latent in screen.latents:
        edits = list(operator(screen, latent, replace(context, exhaustive=True)))
        assert len(edits) >= len(list(operator(screen, latent, context)))
        for edit in edits:
            candidate = Candidate(edit, screen)
            candidate.fit.run(1, 0.0)
            assert np.isfinite(candidate.gain)


def test_all_seven_operators_are_there(scene):
    screen, context, *_ = scene
    names = {
        edit.operator
        for operator in EXPANSION + ADJUSTMENT + SIMPLIFICATION
        for latent in screen.latents
        for edit in operator(screen, latent, context)
    }
    assert names == {"SI", "SD", "NI", "ND", "NR", "PO", "UP"}


def test_a_model_has_nothing_to_take_from_itself(scene):
    screen, context, *_ = scene
    assert not [edit for y in screen.latents for edit in transplant(screen, screen, y, context)]


def test_the_screen_finds_its_way_as_the_tree_does(scene):
    screen, tree = scene[0], scene[0].tree
    for a, b in itertools.permutations(screen.latents, 2):
        assert screen.path(a, b) == tree.path(a, b)
        for other in tree.joints[a]:
            assert screen.beyond(a, other)[screen.places[b]] == (other in tree.path(a, b))


def test_pouch_scores_are_gaussian_log_likelihoods_at_fixed_posteriors():
    model = oracles.model_on({"Y": None, Pouch(list("abc")): "Y"}, {"Y": [0, 1]})
    data = Dataset.of(encode_table(model.simulate(400, seed=0), model.schema), "relative")
    fit = Fitting(tree_of(model, data), data)
    fit.run(100, 1e-9)
    screen = Screen(fit, Features(data))
    pouches = [(0,), (2, 1), (0, 1, 2)]
    for pouch, score in zip(pouches, screen.pouch_scores(0, pouches), strict=True):
        expected = -data.penalty * len(pouch) * (len(pouch) + 3)
        for weights in screen.responsibilities(0):
            covariance = np.cov(data.cells[list(pouch)], aweights=weights, bias=True)
            expected -= weights.sum() / 2 * np.linalg.slogdet(np.atleast_2d(covariance))[1]
        assert score == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("seed", range(25))
def test_regularity_is_the_models_own(seed):
    model = oracles.random_model(seed, n_latents=4, n_leaves=5, continuous=0.15, max_states=5)
    data = Dataset.of(encode_table(model.simulate(50, seed=seed), model.schema), "relative")
    tree = tree_of(model, data)
    regularize(tree)
    assert all(tree.n_states(latent) <= most_states(tree, latent) for latent in tree.marginals)
    regular = as_model(tree, next(iter(tree.marginals)), data.coding)
    assert regular.regularize().n_parameters == regular.n_parameters <= model.n_parameters
