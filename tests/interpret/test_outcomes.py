import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency

from pgm_facets import DataWarning, LatentTreeEM, LatentTreeModel, interpret
from tests.interpret.planted import ITEMS, fitted, refitted, tied_facets

FIGURES = ["estimate", "std_error", "low", "high", "p_value"]


@pytest.fixture(scope="module")
def data():
    return tied_facets(800, seed=0)


@pytest.fixture(scope="module")
def model(data):
    return fitted(data)


def test_the_table_has_a_row_for_each_column_category_and_cluster(model, data):
    table = interpret.outcomes(model, data, "A", ["score", "team"])
    assert list(table) == ["column", "category", "cluster", *FIGURES]
    assert table["category"].tolist() == [None, None, "blue", "blue", "red", "red"]
    assert table["cluster"].tolist() == ["C1", "C2"] * 3
    assert ((table["low"] < table["estimate"]) & (table["estimate"] < table["high"])).all()
    assert table.groupby("column")["p_value"].nunique().eq(1).all()
    assert table[2:].groupby("cluster")["estimate"].sum().tolist() == pytest.approx([1, 1])


def test_numbers_get_means_unless_they_are_listed_as_codes(model, data):
    coded = data.assign(code=(data["team"] == "red").astype(int))
    means = interpret.outcomes(model, coded, "A", "code")
    shares = interpret.outcomes(model, coded, "A", ["code"], categorical=["code"])
    assert shares["category"].tolist() == [0, 0, 1, 1]
    assert shares["estimate"][2:].tolist() == pytest.approx(means["estimate"].tolist())


def test_misassigned_rows_and_a_tied_facet_leave_no_bias():
    data = tied_facets(20_000, seed=1)
    model = fitted(data)
    table = interpret.outcomes(model, data, "A", ["score", "follows_b"])
    truth = data.groupby("true_a")[["score", "follows_b"]].mean().T.to_numpy().ravel()
    assert table["estimate"].to_numpy() == pytest.approx(truth, abs=0.03)
    plain = data.groupby(model.predict(data)["A"], observed=True)["score"].mean()
    assert plain.diff().iloc[1] < 0.85


def test_estimates_agree_with_stepmix(data):
    stepmix = pytest.importorskip("stepmix")
    items = data[ITEMS["A"]]
    model = LatentTreeModel([("A", item) for item in items])
    model.fit(items, LatentTreeEM(tol=1e-9, random_state=0))
    options = {"n_steps": 3, "correction": "BCH", "abs_tol": 1e-12, "progress_bar": 0}
    peer = stepmix.StepMix(2, measurement="binary", random_state=0, **options)
    theirs = peer.fit(items, data[["score"]]).get_parameters()["structural"]["means"]
    ours = interpret.outcomes(model, data, "A", ["score"])["estimate"]
    assert np.sort(ours) == pytest.approx(np.sort(theirs.ravel()), abs=2e-3)


@pytest.mark.parametrize("function", [interpret.outcomes, interpret.predictors])
def test_standard_errors_match_a_jackknife_that_refits_the_model(function):
    patterns = tied_facets(3_000, seed=2).assign(high=lambda rows: 1.0 * (rows["score"] > 0.5))
    counts = patterns.value_counts([*ITEMS["A"], "high"])
    data, weights = counts.index.to_frame(index=False), counts.to_numpy(float)
    model = LatentTreeModel([("A", item) for item in ITEMS["A"]])
    model.fit(data, LatentTreeEM(tol=1e-10, random_state=0), weights)

    def table(weights):
        moved = refitted(model, data, weights)
        return function(moved, data, "A", ["high"], sample_weight=weights, weight_type="count")

    found = table(weights)
    shifts = [table(weights + row)["estimate"] - found["estimate"] for row in np.eye(len(data))]
    expected = np.sqrt(weights @ np.square(shifts))
    assert found["std_error"].to_numpy() == pytest.approx(expected, rel=0.02)


def test_the_test_is_close_to_pearsons(model, data):
    noise = data.assign(noise=np.random.default_rng(0).choice(list("abcd"), len(data)))
    majority = data[ITEMS["A"]].sum(axis=1) >= 2
    expected = chi2_contingency(pd.crosstab(majority, noise["noise"])).pvalue
    found = interpret.outcomes(model, noise, "A", ["noise"])["p_value"][0]
    assert found == pytest.approx(expected, abs=0.01)


def test_counts_are_repeated_rows_and_survey_weights_have_no_scale(model, data):
    def figures(rows, **weighting):
        table = interpret.outcomes(model, rows, "A", ["score", "team"], **weighting)
        return table[FIGURES].to_numpy()

    weights = np.random.default_rng(0).integers(0, 4, len(data))
    counted = figures(data, sample_weight=weights, weight_type="count")
    assert counted == pytest.approx(figures(data.loc[data.index.repeat(weights)]), rel=1e-3)
    surveyed = figures(data, sample_weight=weights)
    assert surveyed == pytest.approx(figures(data, sample_weight=1e4 * weights), rel=1e-3)
    assert (surveyed[:, 1] > 1.2 * counted[:, 1]).all()


def test_rows_that_say_nothing_of_the_facet_or_the_column_do_not_count(model, data):
    blank = data.assign(score=100.0, **dict.fromkeys(ITEMS["A"], np.nan))[:50]
    found = interpret.outcomes(model, pd.concat([data, blank]), "A", ["score"])
    expected = interpret.outcomes(model, data, "A", ["score"])
    assert found["estimate"].to_numpy() == pytest.approx(expected["estimate"].to_numpy())
    gappy = data.assign(score=data["score"].mask(data.index % 2 == 0))
    half = interpret.outcomes(model, gappy, "A", ["score"])
    assert (half["std_error"] > 1.2 * expected["std_error"]).all()


def test_shapes_pouches_and_gaps(patients, shoppers):
    for model, facet in (patients, "health"), (shoppers, "spend"):
        data = model.simulate(1_500, include_latents=True, seed=0)
        rng = np.random.default_rng(0)
        data = data.mask(rng.random(data.shape) < 0.1).assign(
            cost=10.0 * data[facet].cat.codes + rng.normal(size=len(data))
        )
        table = interpret.outcomes(model, data, facet, ["cost"])
        assert (abs(table["estimate"] - 10 * table.index) < 3 * table["std_error"]).all()
        assert (table["std_error"] < 1).all()


def test_a_category_of_one_cluster_has_shares_and_intervals_within_bounds(model, data):
    found = data.assign(found=model.predict(data)["A"])
    table = interpret.outcomes(model, found, "A", ["found"])
    assert table["estimate"].tolist() == [1, 0, 0, 1]
    assert ((table["low"] >= 0) & (table["low"] < table["high"]) & (table["high"] <= 1)).all()


def test_what_should_not_be_trusted_is_said(model, data):
    with pytest.warns(DataWarning, match="itself clustered on 'a1'"):
        interpret.outcomes(model, data, "A", ["a1"])
    with pytest.warns(DataWarning, match="'score' is seen in fewer than 10 rows"):
        interpret.outcomes(model, data.assign(score=data["score"][:14]), "A", ["score"])
    coded = data.assign(score=data["score"].mask(data.index < 30, 999))
    with pytest.warns(DataWarning, match="look like missing codes: 999 in column 'score'"):
        interpret.outcomes(model, coded, "A", ["score"])
    blurred = tied_facets(3_000, seed=0, loyalty=0.6)
    with pytest.warns(DataWarning, match="clusters of 'A' overlap too much"):
        interpret.outcomes(fitted(blurred), blurred, "A", ["score"])


def test_a_facet_without_columns_is_assigned_from_the_others_with_a_warning(data):
    edges = [("hub", "A"), ("hub", "B"), *((f, item) for f in ITEMS for item in ITEMS[f])]
    model = LatentTreeModel(edges).fit(data, LatentTreeEM(random_state=0))
    with pytest.warns(DataWarning, match="rows are assigned from all columns"):
        table = interpret.outcomes(model, data, "hub", ["score"])
    assert np.isfinite(table[FIGURES]).all(axis=None)


@pytest.mark.parametrize("function", [interpret.outcomes, interpret.predictors])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"facet": "Z"}, "'Z' is not a facet"),
        ({"columns": ["scroe"]}, "lacks the columns 'scroe'"),
        ({"categorical": ["taem"]}, "lacks the columns 'taem'"),
        ({"columns": []}, "columns is empty"),
        ({"columns": ["empty"]}, "'empty' cannot be used .every cell is missing"),
        ({"columns": ["one"]}, "'one' cannot be used .constant"),
        ({"columns": ["unused"]}, "'unused' cannot be used .constant"),
        ({"columns": ["name"]}, "'name' cannot be used .looks like an ID"),
        ({"columns": ["wild"]}, "'wild' has inf"),
        ({"categorical": ["score"]}, "'score' has 800 categories"),
        ({"sample_weight": "score"}, "Pass the column"),
        ({"confidence": 95}, "confidence must be"),
        ({"weight_type": "frequency"}, "weight_type must be"),
    ],
)
def test_bad_input_is_named(model, data, function, arguments, message):
    odd = data.assign(empty=np.nan, one=1, name=data.index.map("p{}".format), wild=np.inf)
    odd["unused"] = pd.Categorical(["a"] * len(data), ["a", "b"])
    with pytest.raises(ValueError, match=message):
        function(model, odd, **({"facet": "A", "columns": ["score"]} | arguments))


def test_one_cluster_leaves_nothing_to_compare(model, data):
    with pytest.raises(ValueError, match="'A' has one cluster"):
        interpret.outcomes(interpret.refit_facet(model, data, "A", 1), data, "A", ["score"])


def test_answers_come_in_their_order_and_a_blank_box_is_not_ticked(model, data):
    levels = ["Never", "Sometimes", "Always"]
    data = data.assign(often=np.resize(levels, len(data)), bus=data["team"].map({"red": "Bus"}))
    with pytest.warns(DataWarning, match="not ticked in column 'bus'"):
        table = interpret.outcomes(model, data, "A", ["often", "bus", "team"])
    assert table["category"][::2].tolist() == [*levels, "not ticked", "Bus", "blue", "red"]
    assert table["estimate"][6:10].tolist() == pytest.approx(table["estimate"][10:].tolist())
