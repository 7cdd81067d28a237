import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.weightstats import CompareMeans

from pgm_facets import Analysis
from tests.analysis.studies import fitted, schools, waves


def test_with_certain_clusters_it_is_a_crosstab_with_z_tests():
    model, data = schools()
    data = data.assign(
        grade=np.digitize(data["score"], [-0.5, 0.5]) + 1.0, score=data["score"][30:]
    )
    table = Analysis(model, data).banner("Y", ["grade", "score"])
    assert list(table) == ["Total", "a", "(A)", "b", "(B)", "c", "(C)"]
    figures = table[["a", "b", "c", "Total"]]
    counts = pd.crosstab(data["grade"], data["cluster"], margins=True).to_numpy()
    np.testing.assert_allclose(
        figures.loc["grade"], [counts[-1], *(100 * counts[:-1] / counts[-1])]
    )
    assert table.loc[("score", "Base"), "Total"] == 570
    samples = [rows.dropna() for _, rows in data.groupby("cluster")["score"]]
    assert figures.loc[("score", "Mean")][:3].tolist() == pytest.approx([x.mean() for x in samples])
    for own, heading in zip(samples, ["(A)", "(B)", "(C)"], strict=True):
        tests = [
            CompareMeans.from_data(own, other).ztest_ind(usevar="unequal") for other in samples
        ]
        expected = "".join(x for x, (z, _) in zip("ABC", tests, strict=True) if z > 1.96)
        assert table.loc[("score", "Mean"), heading] == expected
    assert table.loc[("score", "Mean"), "(C)"]


def test_its_figures_are_those_of_the_profiles_and_the_outcomes():
    data = waves(1_000)
    analysis = Analysis(fitted(data), data)
    table = analysis.banner("Y", ["q1", "score"])[["cool", "keen"]]
    profile = analysis.profiles("Y", columns=["q1"])["value"]
    np.testing.assert_allclose(table.loc["q1"][1:].to_numpy().ravel(), 100 * profile, atol=0.1)
    np.testing.assert_allclose(table.iloc[-1], analysis.outcomes("Y", ["score"])["estimate"])


def test_letters_allow_for_the_design_and_small_bases_get_none():
    model, data = schools()
    data["w"] = data["w"].round()
    noise = pd.DataFrame(np.random.default_rng(3).normal(size=(40, 8))[data["school"]]).add_prefix(
        "n"
    )
    rows = data.join(noise).assign(
        rare=data["score"].where(data["cluster"] < 2, (data["score"] + 9)[::12])
    )

    def n_letters(columns, **design):
        table = Analysis(model, rows, **design).banner("Y", columns)
        return len("".join(table.filter(like="(").to_numpy().ravel()))

    assert n_letters(list(noise), psu="school") < n_letters(list(noise)) / 2
    table = Analysis(model, rows, sample_weight="w").banner("Y", ["rare"]).loc["rare"]
    assert table.loc["Base", "c"] < 30
    assert (table.loc["Mean", "c"] > 8, table.loc["Mean", "(C)"]) == (True, "")
    assert table.loc["Weighted base", "Total"] == rows["w"][rows["rare"].notna()].sum()
