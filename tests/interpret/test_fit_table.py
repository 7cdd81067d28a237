import numpy as np
import pytest

from pgm_facets import LatentTreeEM, LatentTreeModel, interpret


@pytest.fixture(scope="module")
def answers():
    rng = np.random.default_rng(0)
    chances = np.array([[0.15] * 7, [0.85] * 7])[rng.integers(2, size=400)]
    return (rng.random(chances.shape) < chances).astype(int)


@pytest.fixture(scope="module")
def classes(answers):
    model = LatentTreeModel([("Y", f"x{j}") for j in range(7)])
    return model.fit(answers, LatentTreeEM(random_state=0))


def test_the_indices_agree_with_stepmix(classes, answers):
    stepmix = pytest.importorskip("stepmix")
    peer = stepmix.StepMix(2, measurement="binary", random_state=0, progress_bar=0).fit(answers)
    row, n = interpret.fit_table(classes, answers, "Y", [2]).loc[2], len(answers)
    theirs = {
        "log_likelihood": peer.score(answers) * n,
        "n_parameters": peer.n_parameters,
        "aic": peer.aic(answers),
        "bic": peer.bic(answers),
        "sabic": peer.bic(answers) + peer.n_parameters * np.log((n + 2) / 24 / n),
        "icl": peer.bic(answers) + 2 * peer.entropy(answers),
        "entropy": peer.relative_entropy(answers),
        "smallest_cluster": peer.weights_.min(),
    }
    assert row.to_dict() == pytest.approx(theirs, rel=1e-3)
    assert row["bic"] == pytest.approx(-2 * classes.bic_score(answers))


def test_the_true_number_of_a_facet_among_others_has_the_lowest_bic(patients):
    data = patients.simulate(1_500, seed=0)
    data = data.mask(np.random.default_rng(0).random(data.shape) < 0.1)
    table = interpret.fit_table(patients, data, "health")
    assert table.index.name == "n_clusters"
    assert table.index.tolist() == [1, 2, 3, 4]
    assert table["bic"].idxmin() == 2
    assert table["log_likelihood"].is_monotonic_increasing
    assert table["n_parameters"][2] == patients.n_parameters
    assert np.isfinite(table).all(axis=None)


def test_by_default_it_stops_where_the_columns_can_tell_no_more(answers):
    model = LatentTreeModel([("Y", "x0"), ("Y", "x1")]).fit(answers, LatentTreeEM(random_state=0))
    assert interpret.fit_table(model, answers[:, :2], "Y").index.tolist() == [1, 2]


def test_the_bootstrap_rejects_too_few_clusters_and_keeps_enough(classes, answers, capsys):
    table = interpret.fit_table(classes, answers, "Y", 3, n_bootstrap=9)
    assert np.isnan(table["p_value"][1])
    assert table["p_value"][2] == 1 / 10
    assert table["p_value"][3] > 0.1
    assert "Bootstrapping" in capsys.readouterr().err


def test_counts_are_repeated_rows_and_survey_weights_have_no_scale(classes, answers):
    def table(rows, **options):
        found = interpret.fit_table(classes, rows, "Y", [2], n_bootstrap=2, **options)
        return found.to_numpy()

    patterns, counts = np.unique(answers, axis=0, return_counts=True)
    assert table(patterns, sample_weight=counts, weight_type="count") == pytest.approx(
        table(answers)
    )
    assert table(answers, sample_weight=np.full(400, 1e3)) == pytest.approx(table(answers))


@pytest.mark.parametrize(
    "arguments",
    [{"n_clusters": []}, {"n_clusters": [2, 0]}, {"n_clusters": 2.5}, {"n_bootstrap": -1}],
)
def test_bad_arguments_are_named(classes, answers, arguments):
    with pytest.raises(ValueError, match=f"{next(iter(arguments))} must be a whole number"):
        interpret.fit_table(classes, answers, "Y", **arguments)
