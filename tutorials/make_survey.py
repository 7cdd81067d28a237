"""Write election-1996.sav, the raw file of the survey tutorial: python tutorials/make_survey.py

The answers are statsmodels' public-domain extract of the 1996 American National Election Study, and
the labels follow its codebook. That extract has no missing cells and no weights, so we make both.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
from statsmodels.datasets import anes96

PATH = Path(__file__).with_name("election-1996.sav")
COLUMNS = {
    "PID": ("party", "Party identification"),
    "selfLR": ("self", "Own political views"),
    "ClinLR": ("clinton", "Where would you place Clinton?"),
    "DoleLR": ("dole", "Where would you place Dole?"),
    "educ": ("education", "Highest education"),
    "income": ("income", "Household income, in 24 brackets"),
    "TVnews": ("news", "Days a week with TV news"),
    "age": ("age", "Age in years"),
    "popul": ("town", "Size of the town, in thousands"),
    "vote": ("vote", "Expected vote"),
}
VIEWS = [
    *("Extremely liberal", "Liberal", "Slightly liberal", "Moderate"),
    *("Slightly conservative", "Conservative", "Extremely conservative"),
]
PARTIES = [
    *("Strong Democrat", "Weak Democrat", "Leans Democrat", "Independent"),
    *("Leans Republican", "Weak Republican", "Strong Republican"),
]
SCHOOLING = [
    *("Grades 1-8", "Some high school", "High school", "Some college"),
    *("College degree", "Master's degree", "PhD"),
]
SCALES = {
    "party": dict(enumerate(PARTIES)),
    "education": dict(enumerate(SCHOOLING, start=1)),
    **{name: dict(enumerate(VIEWS, start=1)) for name in ("self", "clinton", "dole")},
}
REFUSED, UNDECLARED_CODE = -9, 99
VOTES = {0: 47_400_000, 1: 39_200_000}  # for Clinton and Dole, in the election


def survey() -> pd.DataFrame:
    table = anes96.load_pandas().data[list(COLUMNS)]
    table = table.rename(columns={old: new for old, (new, _) in COLUMNS.items()})
    rng = np.random.default_rng(0)
    for name in SCALES:
        table.loc[rng.random(len(table)) < 0.04, name] = REFUSED
    table.loc[rng.random(len(table)) < 0.06, "income"] = UNDECLARED_CODE
    weights = pd.Series(VOTES) / table["vote"].value_counts()
    return table.assign(weight=table["vote"].map(weights).round())


if __name__ == "__main__":
    table = survey()
    pyreadstat.write_sav(
        table,
        PATH,
        column_labels=dict(COLUMNS.values()),
        variable_value_labels={name: each | {REFUSED: "Refused"} for name, each in SCALES.items()}
        | {"vote": {0: "Clinton", 1: "Dole"}},
        missing_ranges={name: [REFUSED] for name in SCALES},
        variable_measure=dict.fromkeys(table, "scale")
        | dict.fromkeys([*SCALES, "news"], "ordinal")
        | {"vote": "nominal"},
        row_compress=True,
    )
