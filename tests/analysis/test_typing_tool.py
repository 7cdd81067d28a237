import numpy as np
import pandas as pd
import pytest

from pgm_facets import Analysis, ConditionalGaussianCPD, LatentTreeModel, Pouch
from pgm_facets.data.schema import Traits
from pgm_facets.factors.tabular import tabular_cpd

openpyxl = pytest.importorskip("openpyxl")


def repetitive():
    """a1, a2 and a3 say the most, but all the same: that a row is x. Only b tells y from z."""
    states, alike = {"Y": ["x", "y", "z"]}, 0.05 * np.eye(3) + 0.95
    means = [[6.0] * 3, [0.0] * 3, [0.0] * 3]
    cpds = [
        tabular_cpd("Y", None, np.array([[0.4, 0.3, 0.3]]), states),
        ConditionalGaussianCPD(Pouch("a1", "a2", "a3"), means, [alike] * 3, ["Y"], states),
        ConditionalGaussianCPD("b", [1.5, 0, 3], [1, 1, 1], ["Y"], states),
        ConditionalGaussianCPD("noise", [0, 0, 0], [1, 1, 1], ["Y"], states),
    ]
    return LatentTreeModel._from_cpds(cpds, ["Y"])


def test_columns_are_chosen_jointly_and_the_accuracy_is_that_of_new_rows():
    model = repetitive()
    analysis = Analysis(model, model.simulate(1_500, seed=0))
    assert sorted(analysis.information_curves("Y").index[:3]) == ["a1", "a2", "a3"]
    tool = analysis.typing_tool("Y", max_columns=2)
    assert sorted(name[0] for name in tool.columns) == ["a", "b"]
    assert tool.accuracy.min() > 0.95
    assert "noise" not in analysis.typing_tool("Y", max_columns=5).columns

    tool, new = analysis.typing_tool("Y", 1, columns=["b", "noise"]), model.simulate(5_000, seed=1)
    full = model.predict(new)["Y"]
    agreement = (tool.predict(new[["b"]]) == full).groupby(full, observed=True).mean()
    assert tool.accuracy.to_dict() == pytest.approx(agreement.to_dict(), abs=0.06)
    assert tool.overall_accuracy < 0.8


def test_counted_rows_are_held_out_one_by_one(patients):
    rows = patients.simulate(2_000, seed=0).assign(
        visits=np.nan, income=np.nan, savings=np.nan, height=np.nan
    )
    counts = rows.value_counts(dropna=False).loc[lambda counts: counts > 0]
    counted = Analysis(
        patients,
        counts.index.to_frame(index=False),
        sample_weight=counts.to_numpy(),
        weight_type="count",
    )
    tools = (each.typing_tool("health", 1) for each in (counted, Analysis(patients, rows)))
    np.testing.assert_allclose(*(tool.accuracy for tool in tools), atol=0.02)


def awkward():
    clusters = ["=1+1", "007", "<b>"]
    answers = {"stars": ["*", "**", "=A1"], "case": ["a", "A", 1.5], "box": ["not ticked", "Bus"]}
    states = {"Y": clusters} | answers
    cpds = [
        tabular_cpd("Y", None, np.array([[0.4, 0.3, 0.3]]), states),
        tabular_cpd("stars", "Y", 0.15 + 0.55 * np.eye(3), states),
        tabular_cpd("case", "Y", 0.2 + 0.4 * np.eye(3), states),
        tabular_cpd("box", "Y", np.array([[0.9, 0.1], [0.2, 0.8], [0.5, 0.5]]), states),
        ConditionalGaussianCPD("=spend", [10, 20, 30], [16, 100, 36], ["Y"], states),
    ]
    model = LatentTreeModel._from_cpds(cpds, ["Y"])
    model._traits = {"box": Traits(blank="not ticked"), "=spend": Traits(missing_codes=(999,))}
    return model


def test_the_workbook_recalculates_to_the_tools_clusters(tmp_path):
    formulas = pytest.importorskip("formulas")
    model, path = awkward(), tmp_path / "tool.xlsx"
    tool = Analysis(model, model.simulate(800, seed=0)).typing_tool("Y")
    assert len(tool.columns) == 4
    rows = model.simulate(14, seed=1)[tool.columns].astype(object)
    rows = rows.mask(np.random.default_rng(0).random(rows.shape) < 0.2)
    rows.loc[8:11, "=spend"], rows.loc[12, "stars"] = [999, -50, 400, 999], "***"
    tool.to_excel(path, rows[:6], n_empty=9)

    book = openpyxl.load_workbook(path)  # the other rows are typed in
    for number, row in rows[6:].iterrows():
        for place, value in enumerate([number, *row], start=1):
            cell = book["Answers"].cell(number + 2, place, None if pd.isna(value) else value)
            cell.data_type = "s" if isinstance(value, str) else "n"
    users = [
        cell
        for sheet in book
        for row in sheet
        for cell in row
        if cell.value in ("=1+1", "=A1", "=spend")
    ]
    assert {cell.data_type for cell in users} == {"s"}
    # The engine takes any text that starts with = for a formula, so such texts are marked first.
    for cell in users:
        cell.value = "~" + cell.value
    book.save(path)

    values = formulas.ExcelModel().loads(str(path)).finish().calculate()

    def column(letter):
        return [values[f"'[tool.xlsx]ANSWERS'!{letter}{row}"].value[0, 0] for row in range(2, 17)]

    with pytest.warns(UserWarning, match="New categories"):
        assert [name.lstrip("~") for name in column("F")] == [*tool.predict(rows), ""]
    np.testing.assert_allclose(np.sum([column(letter)[:-1] for letter in "GHI"], axis=0), 1)
    assert [i for i, check in enumerate(column("J")) if check] == [8, 11, 12]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_columns": 0}, "max_columns must be"),
        ({"columns": ["c"]}, "not columns of the model: 'c'"),
        ({"columns": ["noise"]}, "None of these columns varies"),
    ],
)
def test_bad_options_are_named(options, message):
    rows = repetitive().simulate(100, seed=0).assign(noise=np.nan)
    with pytest.raises(ValueError, match=message):
        Analysis(repetitive(), rows).typing_tool("Y", **options)
