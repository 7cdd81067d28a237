"""Models with crosses and tied pouches."""

import pickle
import re
from functools import partial

import dask.dataframe as dd
import numpy as np
import pytest
from pgmpy.inference import VariableElimination
from scipy.special import logsumexp, softmax

from pgm_facets import (
    EAST,
    ConditionalGaussianCPD,
    HuginPropagation,
    LatentTreeEM,
    LatentTreeModel,
    Pouch,
)
from pgm_facets.data.table import encode_table
from pgm_facets.engine.conversion import tree_of
from pgm_facets.engine.dataset import Dataset
from pgm_facets.factors.tabular import cluster_names, conditional, table_of, tabular_cpd
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.models.crosses import combinations
from pgm_facets.models.graph import CROSS, SHAPE
from tests import oracles


def test_a_shared_column_follows_every_member_of_its_cross(crabs):
    assert crabs.check_model()
    assert crabs.facets == ("size", "species", "sex")
    assert crabs._facets_of("rear") == ("size", "species")
    assert crabs._facets_of("eggs") == ("sex",)
    columns = Distributions(crabs).columns
    assert columns["species"] == ["length", "front", "rear", "depth"]
    assert set(columns["size"]) == set(crabs.schema.columns) - {"eggs"}


def test_a_cross_pays_for_effects_and_a_tied_pouch_for_one_covariance(crabs):
    latents = 2 + 3 + 3
    measurements = (4 * 3 + 6) + (4 + 1) + 3 * 2
    answers = 4 * (4 + 3) + 4 + 2
    assert crabs.n_parameters == latents + measurements + answers


def test_copies_keep_the_verdicts_and_the_nest(crabs, tmp_path):
    crabs.save(tmp_path / "crabs.json")
    assert '"version": 3' in (tmp_path / "crabs.json").read_text()
    loaded = LatentTreeModel.load(tmp_path / "crabs.json")
    for twin in loaded, crabs.copy(), pickle.loads(pickle.dumps(crabs)), crabs.reroot("sex"):
        assert (twin._verdicts, twin._nest) == (crabs._verdicts, crabs._nest)
        assert (twin._purposes, twin.n_parameters) == (crabs._purposes, crabs.n_parameters)
    renamed = crabs.rename({"size": "age", "rear": "back"})
    assert renamed._verdicts["age"].is_gradient
    assert renamed._nest[-1] == ("length", "front", "back", "depth")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: 0.9 * table + 0.05, "exactly one cluster of 'species'"),
        (lambda table: np.eye(2)[[0, 0, 0, 1, 0, 1]], "one state for each combination"),
    ],
)
def test_a_cross_must_have_each_combination_once(crabs, change, message):
    table = change(table_of(crabs.get_cpds("species")))
    crabs.add_cpds(tabular_cpd("species", "X1", table, crabs.states))
    with pytest.raises(ValueError, match=message):
        crabs.check_model()


def followed(model):
    return {column: set(model._facets_of(column)) for column in model.schema.columns}


def assert_sound(model, rows):
    """It is a valid start, which EM improves without changing what the model is."""
    assert model.check_model()
    data = Dataset.of(encode_table(rows, model.schema), "relative")
    assert tree_of(model, data).n_parameters() == model.n_parameters
    fitted = model.copy().fit(rows, LatentTreeEM(warm_start=True, max_iter=40))
    assert fitted.check_model()
    assert (fitted.n_parameters, followed(fitted)) == (model.n_parameters, followed(model))
    return fitted


@pytest.fixture
def rows(crabs):
    return oracles.rows_with_missing_cells(crabs, 600, seed=0, share=0.1)


def log_joint(model, row):
    """log p(size, species, sex, row), with each cross set to the state that they call for."""
    logs = np.empty((3, 2, 2))
    for size, species, sex in np.ndindex(logs.shape):
        world = {"size": size, "species": species, "sex": sex}
        world |= {"X1": 2 * size + species, "X2": 2 * size + sex}
        seen = row.dropna().to_dict()
        world |= {c: model.states[c].index(seen[c]) for c in seen if c in model.states}
        logs[size, species, sex] = sum(oracles._log_factor(cpd, world, seen) for cpd in model.cpds)
    return logs


def test_likelihoods_posteriors_and_queries_agree_with_enumeration(crabs):
    rows, weights = oracles.rows_with_missing_cells(crabs, 6, seed=1, share=0.5), np.arange(1, 7)
    logs = np.array([log_joint(crabs, row) for _, row in rows.iterrows()])
    totals = logsumexp(logs, axis=(1, 2, 3))
    joints = np.exp(logs - totals[:, None, None, None])
    for model in crabs, crabs.reroot("species"), crabs.regularize():
        assert model.log_likelihood(rows, weights) == pytest.approx(weights @ totals)
        posteriors = model.predict_probability(rows)
        assert list(posteriors.columns.levels[0]) == ["size", "species", "sex"]
        np.testing.assert_allclose(posteriors["species"], joints.sum(axis=(1, 3)), atol=1e-9)
        evidence = rows.iloc[0].dropna().to_dict()
        answer = HuginPropagation(model).query(["size", "species", "sex"], evidence)
        np.testing.assert_allclose(answer.values, joints[0], atol=1e-9)


def test_a_missing_shared_cell_gets_its_mean_over_both_facets(crabs, rows):
    row = rows.iloc[:1].assign(depth=np.nan)
    joint = softmax(log_joint(crabs, row.iloc[0])).sum(axis=2)
    expected = joint.ravel() @ crabs.get_cpds("depth").means[:, 0]
    assert crabs.impute(row)["depth"].item() == pytest.approx(expected)


def test_simulated_facets_agree_with_their_crosses(crabs):
    drawn = crabs.simulate(4000, evidence={"species": "C2"}, include_latents=True, seed=0)
    assert set(zip(drawn["size"], drawn["X1"], strict=True)) == {
        ("C1", "C2"),
        ("C2", "C4"),
        ("C3", "C6"),
    }
    assert drawn["depth"].mean() == pytest.approx(13, abs=0.1)


def test_a_row_with_only_shared_columns_has_answered_both_facets(crabs, rows):
    row = rows.dropna().iloc[:1][["length", "front"]]
    labels = crabs.predict(row, allow_absent=True, blank_unanswered=True)
    assert labels.isna().iloc[0].tolist() == [False, False, True]


SHELL = ["length", "front", "rear", "depth"]
#: An edit, what `rear` and `bold` then follow, and the facets that keep their verdicts.
EDITS = [
    (lambda m: m.split_cluster("species"), "size species", "size sex", "size sex"),
    (lambda m: m.split_cluster("size", "C1"), "size species", "size sex", "species sex"),
    (lambda m: m.merge_clusters("size", ["C1", "C2"]), "size species", "size sex", "species sex"),
    (lambda m: m.merge_facets("size", "species"), "size", "size sex", "sex"),
    (lambda m: m.merge_facets("species", "size"), "species", "species sex", ""),
    (lambda m: m.merge_facets("species", "size", n_clusters=5), "species", "species sex", ""),
    (lambda m: m.merge_facets("species", "sex"), "size species", "size species", ""),
    (lambda m: m.merge_facets("sex", "species", n_clusters=4), "size sex", "size sex", ""),
    (lambda m: m.move("rear", "species"), "species", "size sex", "sex"),
    (lambda m: m.move("bold", None), "size species", "", "species"),
    (lambda m: m.move(SHELL, "size"), "size", "size sex", "sex"),
    (lambda m: m.add_facet(["rear", "depth"], name="new"), "new", "size sex", "sex"),
    (lambda m: m.join_pouches(["rear", "depth"]), "size species", "size sex", "sex"),
    (lambda m: m.split_pouch("rear"), "size species", "size sex", "sex"),
]


@pytest.mark.parametrize("root", ["size", "species"])
@pytest.mark.parametrize(("edit", "rear", "bold", "judged"), EDITS)
def test_every_edit_leaves_whole_crosses_and_ties(crabs, rows, root, edit, rear, bold, judged):
    edited = edit(crabs.reroot(root))
    assert (followed(edited)["rear"], followed(edited)["bold"]) == (
        set(rear.split()),
        set(bold.split()),
    )
    assert set(edited._verdicts) == set(judged.split())
    covariances = edited.get_cpds("rear").covariances
    assert edited._is_tied(edited._node_of("rear"))
    assert (covariances == covariances[0]).all()
    assert_sound(edited, rows)


def test_two_facets_of_a_cross_merge_into_their_pairs_without_loss(crabs, rows):
    merged = crabs.merge_facets("size", "species", n_clusters=6)
    assert merged._crosses == ["X2"]
    assert merged.log_likelihood(rows) == pytest.approx(crabs.log_likelihood(rows))


def test_a_split_member_recovers_the_clusters_that_were_merged(crabs, rows):
    fewer = assert_sound(crabs.merge_clusters("size", ["C2", "C3"]), rows)
    again = fewer.split_cluster("size", "C2").fit(rows, LatentTreeEM(warm_start=True))
    assert again.log_likelihood(rows) > crabs.log_likelihood(rows) > fewer.log_likelihood(rows)


def test_a_facet_is_moved_with_those_that_share_its_columns(crabs, rows):
    model = crabs.add_facet(["weight"], name="a").add_facet(["eggs", "scarred", "shy"], name="b")
    moved = model.move("species", "a")
    assert moved.has_edge("species", "a")
    assert followed(moved) == followed(model)
    assert_sound(moved, rows)
    for edit in lambda: model.move("species", "sex"), lambda: model.add_facet(["sex", "species"]):
        with pytest.raises(ValueError, match="held together by columns that follow several"):
            edit()


def tangled_model():
    """A cross of three at the root, with a shaped column; a chain of two more; and other facets."""
    members = {"X": "abc", "Y": "cd", "Z": "de"}
    parents = {"X": None, "a": "X", "b": "X", "c": "X", "Y": "c", "d": "Y", "Z": "d", "e": "Z"}
    parents |= {"f": "a", "g": "e", "S": "X", Pouch("s"): "S", Pouch("p", "q", "r"): "X"}
    parents |= {Pouch("t"): "Y", Pouch("u"): "f", "v": "Z", "w": "g", "x": "g", "y": "g", "z": "c"}
    states = {name: cluster_names(2) for name in "abcdefgS"} | {name: [0, 1, 2] for name in "vwxyz"}
    states |= {cross: cluster_names(2 ** len(own)) for cross, own in members.items()}
    model = oracles.model_on(parents, states)
    model.latents = {*model.latents, "b"}
    for cross, own in members.items():
        for member, clusters in combinations(dict.fromkeys(own, 2)).items():
            if parents[cross] == member:
                table = np.eye(2)[clusters].T * table_of(model.get_cpds(cross))
                model.add_cpds(tabular_cpd(cross, member, conditional(table), states))
            else:
                model.add_cpds(tabular_cpd(member, cross, np.eye(2)[clusters], states))
    model._set_purposes(dict.fromkeys(members, CROSS) | {"S": SHAPE})
    return model


@pytest.mark.parametrize("seed", range(12))
def test_any_run_of_edits_gives_a_valid_model_or_says_why_not(seed):
    rng, model = np.random.default_rng(seed), tangled_model()
    rows = model.simulate(30, seed=0)
    for _ in range(6):
        if len(model.facets) < 3:
            break
        a, b, c = rng.permutation(model.facets)[:3].tolist()
        columns = rng.permutation(rows.columns)[:3].tolist()
        edits = [
            partial(model.split_cluster, a),
            partial(model.merge_facets, a, b),
            partial(model.merge_facets, a, b, n_clusters=3),
            partial(model.move, columns, a),
            partial(model.move, columns, None),
            partial(model.move, b, a),
            partial(model.add_facet, columns),
            partial(model.add_facet, [a, b, c]),
            partial(model.add_facet, [*columns, a]),
        ]
        try:
            model = edits[rng.integers(len(edits))]()
        except ValueError as error:
            if not re.search("held together|would be redundant", str(error)):
                raise
        assert model.check_model()
        assert np.isfinite(model.log_likelihood(rows))
    assert_sound(model, rows)


def test_the_nest_stays_while_every_facet_is_in_it(crabs):
    assert crabs.split_cluster("sex")._nest == crabs._nest
    assert crabs.merge_facets("species", "sex")._nest == ()
    assert crabs.move("bold", None)._nest == ()


def test_a_pouch_is_tied_only_while_its_covariances_are_equal(crabs):
    cpd = crabs.get_cpds("depth")
    before = crabs.n_parameters
    crabs.add_cpds(ConditionalGaussianCPD("depth", cpd.means, [2.0] * 6, ["X1"], crabs.states))
    assert crabs.n_parameters == before
    crabs.add_cpds(ConditionalGaussianCPD("depth", cpd.means, range(1, 7), ["X1"], crabs.states))
    assert crabs.n_parameters == before - 5 + 12
    joined = crabs.join_pouches(["rear", "depth"])
    assert not any(traits.is_tied for traits in joined._traits.values())


def test_bif_keeps_a_facet_without_columns_of_its_own(crabs, rows, tmp_path):
    crabs.save(tmp_path / "crabs.bif")
    loaded = LatentTreeModel.load(tmp_path / "crabs.bif")
    assert (loaded.facets, followed(loaded)) == (crabs.facets, followed(crabs))
    assert (loaded._verdicts, loaded._nest) == (crabs._verdicts, crabs._nest)
    assert loaded.n_parameters == crabs.n_parameters
    assert loaded.log_likelihood(rows) == pytest.approx(crabs.log_likelihood(rows))


def test_conversions_keep_the_crosses(crabs, rows):
    network = crabs.to_discrete_bayesian_network(continuous="drop")
    evidence = {"bold": 5, "quick": 1, "eggs": "yes"}
    expected = HuginPropagation(crabs).query(["sex"], evidence).values
    answer = VariableElimination(network).query(["sex"], evidence, show_progress=False)
    np.testing.assert_allclose(answer.values, expected)
    binned = crabs.to_discrete_bayesian_network(continuous="bin")
    assert followed(LatentTreeModel.from_discrete_bayesian_network(binned)) == followed(crabs)
    with pytest.warns(UserWarning, match="summed out"):
        assert crabs.to_junction_tree().check_model()
    gaussian = crabs.to_linear_gaussian_bayesian_network({"size": "C3", "species": "C2"})
    assert gaussian.get_cpds("depth").beta[0] == pytest.approx(15)
    with pytest.raises(ValueError, match="depends on 'species'"):
        crabs.to_linear_gaussian_bayesian_network({"size": "C3"})


def test_a_hybrid_network_has_the_same_distribution(crabs, rows):
    network = crabs.to_hybrid_network()
    assert network.log_likelihood(rows) == pytest.approx(crabs.log_likelihood(rows))
    ours, theirs = (m.predict_probability(rows, variables=["sex"]) for m in (crabs, network))
    np.testing.assert_allclose(theirs, ours, atol=1e-9)


def test_dask_gives_the_same_likelihood_and_clusters(crabs, rows):
    partitioned = dd.from_pandas(rows, 3)
    assert crabs.bic_score(partitioned) == pytest.approx(crabs.bic_score(rows))
    np.testing.assert_allclose(
        crabs.predict_probability(partitioned, flat=True).compute(), crabs.predict_probability(rows)
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["size", {"is_gradient": true', '["X1", {"is_gradient": true', "'X1' is not a facet"),
        ('"is_gradient": true', '"is_gradient": 1', "must be true or false"),
        ('"firmness": 0.9', '"firmness": "high"', "a number from -1 to 1"),
        ('"rear", "depth"]', '"rear", "bold"]', "inside each earlier set, or outside"),
        ('"rear", "depth"]', '"rear", "sex"]', "'sex' is not a column"),
        ('["bold", {"n_levels"', '["bold", {"is_tied": true, "n_levels"', "no covariance"),
        ('["X2", "cross"]', '["X2", "cross"], ["species", "cross"]', "two or more facets|a facet"),
    ],
)
def test_a_damaged_file_of_version_3_is_refused(crabs, tmp_path, old, new, message):
    crabs.save(path := tmp_path / "crabs.json")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        LatentTreeModel.load(path)


def test_east_starts_from_a_model_with_crosses(crabs, rows):
    east = EAST(start_model=crabs, categorical=list(crabs.schema.states), effort=1, n_jobs=1)
    model = east.set_params(random_state=0, show_progress=False).fit(rows[:200]).model_
    assert not model._crosses
    assert not any(traits.is_tied for traits in model._traits.values())
    assert model.log_likelihood(rows[:200]) > crabs.log_likelihood(rows[:200]) - 150
