import numpy as np
import pytest
import statsmodels.api as sm

from pgm_facets import DataWarning, interpret
from tests.interpret.planted import fitted, tied_facets


@pytest.fixture(scope="module")
def data():
    return tied_facets(800, seed=0)


@pytest.fixture(scope="module")
def model(data):
    return fitted(data)


def test_the_planted_log_odds_are_found():
    data = tied_facets(20_000, seed=1)
    table = interpret.predictors(fitted(data), data, "A", ["score", "team"])
    figures = ["estimate", "std_error", "low", "high", "p_value", "coefficient_p_value"]
    assert list(table) == ["term", "cluster", *figures]
    assert table["term"].tolist() == ["intercept", "score", "team=red"]
    assert table["cluster"].tolist() == ["C2"] * 3
    truth = [np.log(0.4 / 0.6) - 0.5 + np.log(0.4 / 0.7), 1, np.log(0.6 / 0.4 * 0.7 / 0.3)]
    assert table["estimate"].to_numpy() == pytest.approx(truth, abs=0.1)


def test_with_certain_clusters_it_is_an_ordinary_multinomial_logit(shoppers):
    data = shoppers.simulate(600, include_latents=True, seed=0)
    rng, codes = np.random.default_rng(0), data["spend"].cat.codes.to_numpy()
    shoppers.get_cpds("income").means[:, 0] = [1000, 6000, 11000]
    data["income"] = rng.normal(1000 + 5000.0 * codes, 200)
    data["hours"], data["urban"] = rng.normal(100 + 5 * codes, 10), rng.random(600) < 0.5
    table = interpret.predictors(shoppers, data, "spend", ["hours", "urban"], reference="plain")
    design = sm.add_constant(data[["hours", "urban"]].to_numpy(float))
    oracle = sm.MNLogit(np.array([1, 0, 2])[codes], design).fit(disp=0, cov_type="HC0")
    assert table["cluster"].tolist() == ["thrifty", "lavish"] * 3
    assert table["estimate"].to_numpy() == pytest.approx(oracle.params.ravel(), rel=1e-3)
    assert table["std_error"].to_numpy() == pytest.approx(oracle.bse.ravel(), rel=1e-3)
    own = oracle.pvalues.ravel()
    assert table["coefficient_p_value"].to_numpy() == pytest.approx(own, rel=0.02, abs=1e-6)
    wald = oracle.wald_test(np.eye(6)[[2, 5]], scalar=True)
    assert table["p_value"][4:].tolist() == pytest.approx([wald.pvalue] * 2, rel=1e-3)


def test_rows_with_missing_cells_are_left_out_and_counted(model, data):
    gappy = data.assign(score=data["score"][100:])
    with pytest.warns(DataWarning, match="100 of 800 rows are left out.* in 'score'"):
        table = interpret.predictors(model, gappy, "A", ["score", "team"])
    assert table["low"][1] < 1 < table["high"][1]


@pytest.mark.parametrize("kind", ["category", "number"])
def test_a_term_that_separates_is_named_and_kept_finite(model, data, kind):
    chance = model.predict_probability(data)["A", "C2"]
    club = (chance > 0.9) & (data.index % 4 == 0)
    rows = data.assign(club=club if kind == "category" else chance)
    with pytest.warns(DataWarning, match="The terms 'club(=True)?' separate"):
        table = interpret.predictors(model, rows, "A", ["team", "club"])
    assert 2 < table["estimate"][2] < 50
    assert table["std_error"][2] > 0.3


@pytest.mark.filterwarnings("ignore:.*rows are left out")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"columns": ["score", "team", "twice"]}, "'twice' is collinear with 'score',"),
        ({"columns": ["team", "is_blue"]}, "'is_blue=True' is collinear with 'team=red'"),
        ({"columns": ["team", "red_score"]}, "'team' is constant in the complete rows"),
        ({"columns": ["red_score", "blue_score"]}, "No row has all of 'red_score', 'blue_score'"),
        ({"columns": ["score", "rare"]}, "3 complete rows are too few"),
        ({"columns": ["score"], "reference": "C9"}, "must be a cluster of 'A', not 'C9'"),
    ],
)
def test_a_design_that_cannot_be_fitted_is_named(model, data, arguments, message):
    is_blue, score = data["team"] == "blue", data["score"]
    rows = data.assign(twice=2 * score + 1, is_blue=is_blue, rare=data["follows_b"][:3])
    rows = rows.assign(red_score=score[~is_blue], blue_score=score[is_blue])
    with pytest.raises(ValueError, match=message):
        interpret.predictors(model, rows, "A", **arguments)
