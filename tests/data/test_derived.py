"""Columns that are made from others, in a survey."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn import datasets

from pgm_facets import DataWarning
from pgm_facets.data.table import encode_table
from tests.data.surveys import cells_of, items, learn, worded

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(1)
ITEMS = items()
A = ITEMS.filter(like="a")
AGE = RNG.integers(18, 80, 400)
INCOME = RNG.lognormal(10, 0.6, 400).round(2)
JOB = pd.Series(RNG.choice(["desk", "field_work", "shop", "none"], 400), name="job")

TOTALS = {
    "sum": ITEMS.sum(axis=1),
    "sum of two": A.a1 + A.a2,
    "mean": A.mean(axis=1),
    "mean to a decimal": ITEMS.iloc[:, :7].mean(axis=1).round(1),
    "mean to a point": A.mean(axis=1).round(),
    "mean of four to a point": A.iloc[:, :4].mean(axis=1).round(),
    "reversed items": A.a1 + (6 - A.a2) + A.a3 + (6 - A.a4),
    "from 0 to 100": ((A.iloc[:, :3].mean(axis=1) - 1) * 25).round(),
    "standardised": (A.sum(axis=1) - 15) / A.sum(axis=1).std(),
    "weighted": (A @ [0.5, 0.2, 0.3, 0.8, 0.1]).round(3),
    "one reversed": 6 - A.a3,
    "top two": A.a2 >= 4,
}


@pytest.mark.parametrize("kind", TOTALS)
@pytest.mark.parametrize("has_missing", [False, True])
def test_a_score_is_set_aside(kind, has_missing):
    frame = ITEMS.assign(score=TOTALS[kind])
    if has_missing:
        frame = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.03)
    table, said = learn(frame)
    assert table.schema.set_aside == ("score",)
    assert "set aside: 'score' (" in said


@pytest.mark.parametrize("kind", ["sum", "mean", "mean to a point", "reversed items"])
def test_a_score_may_come_first_and_its_items_may_be_words(kind):
    frame = pd.concat([TOTALS[kind].rename("score"), worded(ITEMS)], axis=1)
    assert learn(frame)[0].schema.set_aside == ("score",)


def test_scales_and_their_total_go_and_the_items_stay():
    frame = items(blocks="abcd", size=8).astype(float)
    frame = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.02)
    scales = {block: frame.filter(like=block).mean(axis=1).round(2) for block in "abcd"}
    table, _ = learn(frame.assign(**scales, total=frame.sum(axis=1, skipna=False)))
    assert table.schema.set_aside == (*"abcd", "total")


def test_of_before_after_and_change_the_change_goes():
    before = RNG.normal(50, 5, 100).round(1)
    after = (before + RNG.normal(3, 4, 100)).round(1)
    frame = pd.DataFrame({"before": before, "after": after, "change": after - before})
    assert learn(frame)[0].schema.set_aside == ("change",)


@pytest.mark.parametrize(
    ("source", "made"),
    [
        (AGE, pd.cut(AGE, [0, 29, 44, 64, 99]).astype(str)),
        (AGE, AGE // 5 * 5),
        (AGE, AGE >= 65),
        (INCOME, pd.qcut(INCOME, 5, labels=False)),
        (INCOME, INCOME.round(-3)),
        (INCOME, np.minimum(INCOME, 30_000)),
        ([f"town {age}" for age in AGE], [f"region {age % 5}" for age in AGE]),
        (JOB, JOB.map({"desk": 1.25, "field_work": 7.5, "shop": 1.25, "none": 0})),
    ],
)
@pytest.mark.parametrize("order", [["source", "made"], ["made", "source"]])
def test_the_coarser_column_is_set_aside(source, made, order):
    frame = pd.DataFrame({"source": source, "made": made})[order].join(ITEMS)
    assert learn(frame)[0].schema.set_aside == ("made",)


@pytest.mark.parametrize("copy", [np.log(INCOME), INCOME * 0.9, pd.Series(-INCOME).rank()])
def test_a_copy_of_a_measurement_stays_and_is_said(copy):
    table, said = learn(ITEMS.assign(income=INCOME, copy=copy))
    assert not table.schema.set_aside
    assert "kept: 'copy' (a" in said


@pytest.mark.parametrize("decimals", [2, 6])
def test_a_raking_weight_is_set_aside_whatever_its_name(decimals):
    margins = pd.DataFrame({f"m{k}": RNG.integers(k, size=400) for k in (2, 3, 4)})
    factors = np.prod([RNG.uniform(0.5, 2, 4)[cells] for _, cells in margins.items()], axis=0)
    trimmed = factors.clip(*np.quantile(factors, [0.1, 0.9]))
    table, said = learn(ITEMS.join(margins).assign(v9=(trimmed / trimmed.mean()).round(decimals)))
    assert table.schema.set_aside == ("v9",)
    assert "a function of 'm2', 'm3', 'm4'" in said
    assert "sample_weight" in said


@pytest.mark.parametrize("decimals", [0, 1, 9])
def test_one_of_the_shares_goes(decimals):
    shares = pd.DataFrame(100 * RNG.dirichlet([2, 3, 1, 2], 400), columns=list("wxyz"))
    table, said = learn(ITEMS.join(shares.round(decimals)))
    assert table.schema.set_aside == ("z",)
    assert "the rest of 100 after 'w', 'x', 'y'" in said


def test_ranks_stay_and_are_said():
    ranks = pd.DataFrame(RNG.random((400, 4)).argsort() + 1, columns=list("wxyz"))
    table, said = learn(ITEMS.join(ranks))
    assert not table.schema.set_aside
    assert "Each row ranks the columns 'w', 'x', 'y', 'z'" in said


@pytest.mark.parametrize(
    "way", [{"wanted": ["score"]}, {"ordinal": ["score"]}, {"as_survey": False}]
)
def test_a_column_that_is_asked_for_stays(way):
    assert not learn(ITEMS.assign(score=TOTALS["sum of two"]), **way)[0].schema.set_aside


def near_misses():
    rng = np.random.default_rng(2)
    classes, trait = rng.integers(2, size=400), rng.normal(size=400)
    grid = np.linspace(0, 1, 40)
    yield "one exception", ITEMS.assign(score=TOTALS["sum"] + (ITEMS.index == 7))
    yield "a second measurement", ITEMS.assign(score=TOTALS["sum"] + rng.integers(-1, 2, 400))
    yield "classes apart", pd.DataFrame({"x": 6 * classes + trait, "class": classes})
    yield "a cumulative scale", pd.DataFrame({f"q{j}": trait > j / 2 for j in range(-2, 3)}).join(A)
    yield "two trends", pd.DataFrame(rng.random((80, 2)).cumsum(axis=0)).add_prefix("t")
    curves = rng.normal(size=(200, 8)) @ np.exp(-((grid - np.linspace(0, 1, 8)[:, None]) ** 2) * 20)
    yield "smooth curves", pd.DataFrame(curves.round(5)).add_prefix("nm")
    yield "rare boxes", pd.DataFrame(rng.random((400, 30)) < 0.02).add_prefix("box_")
    for load in (datasets.load_wine, datasets.load_breast_cancer, datasets.load_iris):
        yield load.__name__, load(as_frame=True).frame


@pytest.mark.parametrize(("kind", "frame"), list(near_misses()), ids=lambda each: str(each)[:20])
def test_near_dependence_is_no_finding(kind, frame):
    table, said = learn(frame)
    assert table.schema.columns == tuple(frame.columns)
    assert not said


@pytest.mark.parametrize("options", [{}, {"drop_first": True}, {"dtype": float}, {"prefix": None}])
def test_dummies_are_one_column_again(options):
    dummies = pd.get_dummies(JOB, **{"prefix": "job"} | options)
    table, said = learn(dummies.join(ITEMS))
    folded, *rest = table.schema.columns
    assert (rest, table.schema.set_aside) == (list(ITEMS), ())
    assert table.schema.layout == (*dummies, *ITEMS)
    assert "Dummies are folded" in said
    states = np.array(table.schema.states[folded])[cells_of(table, folded).astype(int)]
    assert_array_equal(states, JOB.replace("desk", "(other)") if "drop_first" in options else JOB)
    assert_array_equal(
        encode_table(dummies.join(ITEMS).to_numpy(), table.schema).cells, table.cells
    )


def test_dummies_may_be_words():
    dummies = pd.get_dummies(JOB, prefix="job").map(lambda is_set: "Yes" if is_set else "No")
    assert learn(dummies.join(A))[0].schema.states["job"] == tuple(sorted(set(JOB)))


def test_dummies_beside_their_source_are_set_aside():
    dummies = pd.get_dummies(JOB, prefix="is")
    schema = learn(ITEMS.join(JOB).join(dummies))[0].schema
    assert schema.set_aside == tuple(dummies)
    assert schema.layout == (*ITEMS, "job", *dummies)


def test_later_dummies_are_checked():
    frame = pd.get_dummies(ITEMS.join(JOB), dtype=float)
    schema = learn(frame)[0].schema
    later = frame.iloc[:2].assign(
        job_desk=[1, np.nan], job_shop=[1, 0], job_none=0, job_field_work=0
    )
    with pytest.warns(DataWarning, match="several dummies set"):
        assert np.isnan(encode_table(later, schema).cells[-1]).all()
    with pytest.raises(ValueError, match="'job_shop' has 2 in row 0, but a dummy must be 0 or 1"):
        encode_table(later.assign(job_shop=2), schema)
    with pytest.raises(ValueError, match="needs: 'job_shop'"):
        encode_table(later.drop(columns="job_shop"), schema)


def test_a_box_for_none_of_these_is_no_dummy():
    boxes = pd.DataFrame(RNG.random((400, 3)) < 0.4, columns=["bus", "car", "bike"])
    frame = boxes.assign(none=~boxes.any(axis=1))
    assert learn(frame.join(A))[0].schema.columns[:3] == ("bus", "car", "bike")
