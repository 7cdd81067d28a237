import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from pgm_facets import Analysis
from pgm_facets.interpret import bootstrap
from pgm_facets.interpret.design import Design
from tests.analysis.studies import fitted, schools, waves

pytestmark = pytest.mark.filterwarnings("error::pgm_facets.DataWarning")


@pytest.fixture(scope="module")
def study():
    return schools()


def cluster_robust(y, x, data, weights=1.0):
    """With the usual survey factor G / (G - 1), and none for the regressors."""
    options = {"groups": data["school"], "use_correction": False}
    fit = sm.WLS(1.0 * y, 1.0 * x, weights).fit(cov_type="cluster", cov_kwds=options)
    n_units = data["school"].nunique()
    return fit.params.to_numpy(), fit.bse.to_numpy() * np.sqrt(n_units / (n_units - 1))


def test_with_certain_clusters_the_errors_are_statsmodels_cluster_robust_ones(study):
    model, data = study
    analysis = Analysis(model, data, sample_weight="w", psu="school")
    means = analysis.outcomes("Y", ["score"])
    expected = cluster_robust(data["score"], pd.get_dummies(data["cluster"]), data, data["w"])
    np.testing.assert_allclose(means[["estimate", "std_error"]].T, expected, rtol=1e-4)
    reach = (means["high"] - means["estimate"]) / means["std_error"]
    assert reach.tolist() == pytest.approx([2.0227] * 3, abs=1e-4)  # Student's, of 39

    sizes = analysis.sizes("Y", by="sex").query("cluster == 'a'")
    expected = cluster_robust(data["cluster"] == 0, pd.get_dummies(data["sex"]), data, data["w"])
    np.testing.assert_allclose(sizes[["estimate", "std_error"]].T, expected, rtol=1e-4)

    profile = analysis.profiles("Y")
    expected = cluster_robust(data["x"], pd.get_dummies(data["cluster"]), data, data["w"])
    np.testing.assert_allclose(profile[["value", "std_error"]].T, expected, rtol=1e-3)


def test_so_are_those_of_the_logit(study):
    model, data = study
    table = Analysis(model, data, psu="school").predictors("Y", ["score"])
    oracle = sm.MNLogit(data["cluster"].to_numpy(), sm.add_constant(data["score"].to_numpy()))
    options = {"groups": data["school"].to_numpy(), "use_correction": False}
    fit = oracle.fit(disp=0, cov_type="cluster", cov_kwds=options)
    np.testing.assert_allclose(table["std_error"], fit.bse.ravel() * np.sqrt(40 / 39), rtol=1e-3)


def test_each_stratum_adds_its_own_variance(study):
    model, data = study
    parts = [
        cluster_robust(rows["cluster"] == 0, rows["x"] ** 0, rows)[1] / 4
        for _, rows in data.groupby("stratum")
    ]
    table = Analysis(model, data, strata="stratum", psu=data["school"].to_numpy()).sizes("Y")
    assert table["std_error"][0] == pytest.approx(np.linalg.norm(parts), rel=1e-4)
    parts = (data["cluster"] == 0).groupby(data["stratum"]).sem() / 4
    table = Analysis(model, data, strata="stratum").sizes("Y")
    assert table["std_error"][0] == pytest.approx(np.linalg.norm(parts), rel=1e-4)


def test_counted_rows_are_units_of_their_own_within_strata(study):
    model, data = study
    counts = np.arange(600) % 3
    counted = Analysis(model, data, sample_weight=counts, weight_type="count", strata="stratum")
    repeated = Analysis(model, data.loc[data.index.repeat(counts)], strata="stratum")
    pd.testing.assert_frame_equal(counted.sizes("Y", "sex"), repeated.sizes("Y", "sex"), rtol=1e-4)


def test_asking_everybody_four_times_tells_nothing_more():
    once = waves(800).rename_axis("person")
    model, often = fitted(once), once.loc[once.index.repeat(4)]
    first, second = Analysis(model, once), Analysis(model, often, psu="person")
    for name, arguments, figures in [
        ("sizes", ("Y", "wave"), ["std_error"]),
        ("outcomes", ("Y", ["score"]), ["std_error"]),
        ("invariance", ("Y", "wave"), ["p_value"]),
        ("residuals", (), ["n_rows"]),
    ]:
        expected, found = (getattr(x, name)(*arguments)[figures] for x in (first, second))
        np.testing.assert_allclose(np.sort(found, 0), np.sort(expected, 0), rtol=0.04)


def test_tests_hold_their_level_when_groups_are_whole_schools(study):
    model, data = study
    rng, found = np.random.default_rng(0), {None: [], "school": []}
    analyses = {psu: Analysis(model, data, psu=psu) for psu in found}
    for _ in range(60):
        by = rng.permutation(40)[data["school"]] % 2
        for psu, p_values in found.items():
            p_values.append(analyses[psu].sizes("Y", by=by)["p_value"][0])
    assert np.mean(np.less(found["school"], 0.05)) < 0.12 < np.mean(np.less(found[None], 0.05))


def test_a_resample_keeps_units_whole_and_has_the_designs_variance(study):
    _, data = study
    design, rng = (
        Design.of(data["stratum"], data["school"], np.ones(600), True),
        np.random.default_rng(0),
    )
    factors = pd.DataFrame([design.resample(rng) for _ in range(2_000)]).T
    assert (factors.groupby(data["school"]).nunique() == 1).all(axis=None)
    np.testing.assert_allclose(factors.groupby(data["stratum"]).sum(), 150)
    shifts = design.shifts(data[["score"]].to_numpy())
    assert (data["score"] @ factors).std() == pytest.approx(np.linalg.norm(shifts), rel=0.05)


def test_stability_searches_samples_of_whole_units(study, monkeypatch):
    model, data = study
    samples, resample = [], bootstrap.resample
    monkeypatch.setattr(
        bootstrap, "resample", lambda *a: samples.append(resample(*a)) or samples[-1]
    )
    options = {"n_resamples": 2, "effort": 1, "n_jobs": 1, "show_progress": False}
    assert Analysis(model, data, psu="school").stability(**options)["agreement"].item() > 0.9
    for sample in samples:
        weights = sample.weights[sample.weights > 0].reshape(-1, 15)
        assert len(weights) < 35
        assert not np.ptp(weights, axis=1).any()


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"strata": "lonely", "psu": "school"}, "The stratum 'island' has only one sampling unit"),
        ({"strata": "sex", "psu": "school"}, "unit 0 is in the strata '.', '.', but a unit lies"),
        ({"psu": [1] * 600}, "psu has only one sampling unit"),
        ({"psu": "holed"}, "psu is missing in the rows 0, 1"),
        ({"strata": "startum"}, "strata names 'startum', which is no column"),
        ({"sample_weight": "weight"}, "sample_weight names 'weight'"),
        ({"psu": [1, 2]}, "one label for each of 600 rows"),
    ],
)
def test_a_bad_design_is_named(study, design, message):
    model, data = study
    rows = data.assign(lonely=np.where(data["school"], "main", "island"), holed=data["school"][2:])
    with pytest.raises(ValueError, match=message):
        Analysis(model, rows, **design)


def test_a_test_that_cannot_allow_for_units_is_refused(study):
    with pytest.raises(ValueError, match="does not hold with psu"):
        Analysis(*study, psu="school").fit_table("Y", n_bootstrap=9)
