"""What each rule of `search.facets.constants` is worth: the answers with it switched off."""

import math
from collections.abc import Iterator
from statistics import fmean
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks import answers, hidden_types
from benchmarks.answers import Known
from benchmarks.independent import skewed_and_padded
from benchmarks.measure import isolated
from benchmarks.planted import plant
from benchmarks.selection import Selection
from benchmarks.tables import Row, Table
from pgm_facets.search.facets import constants

#: For each rule, a value with which it does nothing.
OFF = {
    "COHESION": 0.0,
    "LEAST_LINK": 0.0,
    "LEAST_GAIN": 0.0,
    "TYPICAL_GAIN": 1e-9,
    "LEAST_ECHO": math.inf,
    "APART_ECHO": 0.0,
    "KEPT_ECHO": 0.0,
    "MANY_TYPES": math.inf,
    "MANY_TYPES_EVIDENCE": 0.0,
    "TYPES_MARGIN": 1e-9,
    "LEAST_PRICE": 0.0,
    "CLUSTER_SHARE": 0.0,
    "MOST_PRICE": math.inf,
    "UNTIED_PRICE": 0.0,
    "CLASS_SHARE": 0.0,
    "SMALL_SHARE": 0.0,
    "LEAST_ROWS": 1,
    "LEAST_CERTAINTY": 0.0,
    "TAIL_SHARE": 0.0,
    "SURE": math.inf,
    "N_LEVELS": 2,
    "N_LEVELS_WITHOUT_POUCH": 3,
    "ORDER_LOSS": 0.0,
    "LEAST_OVERLAP": 0.0,
    "LEAST_EVENNESS": 0.0,
    "GRADIENT_SHARE": 0.0,
    "LEAST_EFFECT": 0.0,
}
_CLASSES = ("crabs", "penguins", "bdims", "olive", "soybean", "breastcancer", "zoo", "ecoli")
_LABELLED = ("synthetic", "iris", "wine", "glass", "wdbc", "zernike")


def _known(selection: Selection) -> list[Known]:
    folder = selection.folder
    paths = [folder / "classes" / f"{name}.csv" for name in _CLASSES]
    paths += [folder / "keyed" / f"{name}.csv" for name in ("asscaddo", "dospert", "hsq", "rse")]
    paths += [folder / "everyday" / f"{name}.csv" for name in ("College", "credit_data", "plants")]
    paths.append(folder.parent / "cases" / "high_and_low_raters.csv")
    found = list(map(Known.read, paths))
    for name in _LABELLED:
        data, classes = selection.labelled(name).read()
        found.append(Known(data, pd.DataFrame(classes)))
    found.append(Known(selection.fold("news_100").read()[0].sample(3_000, random_state=0)))
    for seed, form in enumerate(hidden_types.FORMS[:2]):
        data, types = hidden_types.types_under_a_gradient((3, 2), form, seed, loading=1.0)
        found += [Known(data, pd.DataFrame(types.T))]
        found += [Known(hidden_types.only_gradients(1_000, form, seed + 1))]
    planted = plant(1_000, 18, 3, 2)
    found.append(Known(skewed_and_padded(planted.data), key=pd.Series(planted.facet_of)))
    return found


def _measure(tables: list[Known]) -> tuple[Row, list[np.ndarray]]:
    scores, groupings, n_facets, n_types, clusters = [], [], 0, 0, []
    for data, classes, key in tables:
        finder = answers.find(data, effort=1)
        clusters.append(finder.predict(data))
        if key is not None:
            groupings.append(answers.grouping_ari(key, answers.chosen_facets(finder)))
        for _, labels in () if classes is None else classes.items():
            scores.append(answers.closest(clusters[-1], labels)[0])
        n_facets += len(finder.model_.facets)
        n_types += sum(not verdict.is_gradient for verdict in finder.model_._verdicts.values())
    row = {"NMI": fmean(scores), "ARI": fmean(groupings), "facets": n_facets, "of types": n_types}
    return row, clusters


def _table(selection: Selection) -> Table:
    tables = _known(selection)
    usual, before = _measure(tables)
    rows: list[Row] = [{"without": "nothing"} | usual]
    for name, value in OFF.items():
        with patch.object(constants, name, value):
            row, after = _measure(tables)
        n_changed = sum(answers.agreement(*pair) < 0.95 for pair in zip(before, after, strict=True))
        rows.append({"without": name} | row | {"tables changed": n_changed})
    return Table("The rules, each switched off", rows, f"{len(tables)} tables, at effort 1.")


def run(selection: Selection) -> Iterator[Table]:
    if selection.pick(["rules"]):
        yield isolated(_table, selection)
