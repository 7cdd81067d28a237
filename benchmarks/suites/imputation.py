"""Pooled intervals from `imputations` on planted tables, and `impute` beside IterativeImputer."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.stats import t
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, SimpleImputer

from benchmarks.everyday import ESTIMATORS, as_numbers, learn, mixed_tables
from benchmarks.selection import Selection
from benchmarks.suites.coverage import within
from benchmarks.tables import Row, Table
from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret

N_TABLES, N_QUICK_TABLES, N_ROWS, N_IMPUTATIONS = 1_000, 20, 500, 10
HIDDEN = 0.15
TRUTH = {"mean of y": 0.8, "share of yes": 0.44, "slope of y on x": 1.46 / 1.96}


def draw(rng: np.random.Generator) -> pd.DataFrame:
    """Two clusters. `y` and `yes` are missing in 70% of the rows where `x` is high, else in 20%."""
    second = rng.random(N_ROWS) < 0.4
    x, y = 2 * second + rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], N_ROWS).T
    answers = 1.0 * (rng.random((3, N_ROWS)) < 0.2 + 0.6 * second)
    data = pd.DataFrame({"x": x, "y": y} | dict(zip(["yes", "q2", "q3"], answers, strict=True)))
    for column in "y", "yes":
        data.loc[rng.random(N_ROWS) < np.where(x > 1, 0.7, 0.2), column] = np.nan
    return data


def analyse(data: pd.DataFrame) -> np.ndarray:
    """The estimates of `TRUTH` and their variances, as for a table without gaps."""
    x, y = data["x"] - data["x"].mean(), data["y"] - data["y"].mean()
    slope = x @ y / (x @ x)
    slope_variance = ((x * (y - slope * x)) ** 2).sum() / (x @ x) ** 2
    means = data[["y", "yes"]]
    return np.array([[*means.mean(), slope], [*means.sem() ** 2, slope_variance]])


def covers(tables: list[pd.DataFrame]) -> np.ndarray:
    """Whether each 95% interval by Rubin's (1987) rules holds the truth."""
    estimates, variances = np.stack([analyse(table) for table in tables], axis=1)
    m, total, df = len(tables), variances.mean(axis=0), np.inf
    if m > 1:
        between = (1 + 1 / m) * estimates.var(axis=0, ddof=1)
        total, df = total + between, (m - 1) * (1 + total / between) ** 2
    return np.abs(estimates.mean(axis=0) - list(TRUTH.values())) <= t.isf(0.025, df) * total**0.5


def coverage(n_tables: int) -> list[Row]:
    hits = []
    for seed in range(n_tables):
        data = draw(rng := np.random.default_rng(seed))
        model = LatentTreeModel([("Y", leaf) for leaf in (Pouch("x", "y"), "yes", "q2", "q3")])
        model.fit(data, LatentTreeEM(n_starts=4, random_state=seed))
        copies = interpret.imputations(model, data, N_IMPUTATIONS, random_state=rng)
        hits.append([covers(tables) for tables in (copies, [model.impute(data)], [data.dropna()])])
    return [
        {"quantity": name, "imputations": within(pooled, 0.92, 0.98)}
        | {"impute": f"{single:.1%}", "complete rows": f"{complete:.1%}"}
        for name, (pooled, single, complete) in zip(TRUTH, np.mean(hits, axis=0).T, strict=True)
    ]


def filled_by(imputer: SimpleImputer | IterativeImputer, data: pd.DataFrame) -> pd.DataFrame:
    """A categorical cell gets the category whose indicator is highest.

    The commonest has none while imputing: the others would just predict it, and it them.
    """
    numbers = as_numbers(data)
    usual = {name: f"{name}={data[name].mode()[0]}" for name in data if name not in numbers}
    imputer.set_output(transform="pandas")
    numbers, filled = imputer.fit_transform(numbers.drop(columns=list(usual.values()))), {}
    for name, column in data.items():
        if name in usual:
            own = numbers.loc[:, numbers.columns.str.startswith(f"{name}=")]
            own = own.assign(**{usual[name]: 1 - own.sum(axis=1)})
            filled[name] = own.idxmax(axis=1).str.removeprefix(f"{name}=")
        else:
            filled[name] = numbers[name] * column.std() + column.mean()
    return pd.DataFrame(filled)


def errors(truth: pd.DataFrame) -> dict[str, list[float]]:
    """By method: the RMSE of hidden numbers in standard deviations, and wrong categories."""
    hidden = np.random.default_rng(0).random(truth.shape) < HIDDEN
    data, is_number = truth.mask(hidden), truth.dtypes.map(pd.api.types.is_numeric_dtype).to_numpy()
    filled = {
        "mean or mode": filled_by(SimpleImputer(), data),
        "IterativeImputer": filled_by(IterativeImputer(random_state=0), data),
    } | {estimator.__name__: learn(estimator, data, 0).impute(data) for estimator in ESTIMATORS}
    numbers, labels, found = truth.loc[:, is_number], truth.loc[:, ~is_number].astype(str), {}
    for method, table in filled.items():
        misses = ((table[numbers.columns] - numbers) / numbers.std()).to_numpy(float)
        is_wrong = (table[labels.columns].astype(str) != labels).to_numpy()
        rmse = np.sqrt(np.mean(misses[hidden[:, is_number]] ** 2))
        found[method] = [rmse, is_wrong[hidden[:, ~is_number]].mean()]
    return found


def run(selection: Selection) -> Iterator[Table]:
    n_tables = N_QUICK_TABLES if selection.quick else N_TABLES
    if selection.pick(["planted"], ["planted"]):
        yield Table(
            "How often 95% intervals hold the truth after imputation",
            coverage(n_tables),
            f"{n_tables:,} planted tables of {N_ROWS} rows, with {N_IMPUTATIONS} imputations each.",
        )
    with warnings.catch_warnings(action="ignore"):
        found = {name: errors(data) for name, data in mixed_tables(selection).items()}
    if found:
        tables = list(found.values())
        found["mean"] = {key: np.mean([row[key] for row in tables], axis=0) for key in tables[0]}
    yield Table(
        "Single imputation",
        [
            {"data": name} | {method: "{:.3f} / {:.1%}".format(*row[method]) for method in row}
            for name, row in found.items()
        ],
        f"With {HIDDEN:.0%} of the cells hidden at random: the RMSE of numbers, in standard "
        "deviations, and the share of wrong categories.",
    )
