"""Whether `FacetFinder` finds the types under a gradient, and none where there are none."""

from collections.abc import Iterator
from statistics import fmean

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks import hidden_types
from benchmarks.answers import Known, closest, find
from benchmarks.measure import isolated
from benchmarks.ours import SEEDS
from benchmarks.selection import Selection
from benchmarks.tables import Row, Table, at_least
from pgm_facets import FacetFinder, interpret

#: The least NMI with each labelling.
_REAL = {"crabs": (0.8, 0.5), "bdims": (0.8,), "satimage": (0.58,)}
_CASES = {"high_and_low_raters": 0.75, "rare_class": 0.8}  # the least ARI
_LOADINGS = (1.0, 1.5)
_N_ROWS = (150, 500, 2_000, 8_000, 30_000)


def _real(selection: Selection, name: str) -> Iterator[Row]:
    data, classes, _ = Known.read(selection.folder / "classes" / f"{name}.csv")
    runs = [find(data, seed).predict(data) for seed in SEEDS]
    for (truth, labels), least in zip(classes.items(), _REAL[name], strict=False):
        scores, facets = zip(*(closest(clusters, labels) for clusters in runs), strict=True)
        figure = at_least(fmean(scores), least, ".2f")
        yield {"data": f"{name}, {truth}", "NMI": figure, "facet": f"Y{facets[0] + 1}"}


def _case(selection: Selection, name: str) -> Iterator[Row]:
    if (path := selection.folder.parent / "cases" / f"{name}.csv").exists():
        data, classes, _ = Known.read(path)
        runs = [find(data, seed).predict(data).T for seed in SEEDS]
        for truth, labels in classes.items():
            scores = (max((adjusted_rand_score(labels, y) for y in run), default=0) for run in runs)
            yield {"data": f"{name}, {truth}", "ARI": at_least(fmean(scores), _CASES[name], ".2f")}


def _planted(n_types: tuple[int, ...], form: str) -> Row:
    def measure(loading: float) -> tuple[float, int]:
        scores, n_apart = [], 0
        for seed in SEEDS:
            data, types = hidden_types.types_under_a_gradient(n_types, form, seed, loading)
            clusters = find(data).predict(data)
            own, facets = zip(*(closest(clusters, labels) for labels in types), strict=True)
            scores += own
            n_apart += len(set(facets)) == len(types) and min(own) > 0.3
        return fmean(scores), n_apart

    alone, row = measure(0.0)[0], dict[str, object]()
    for loading in _LOADINGS:
        score, n_apart = measure(loading)
        row[f"NMI, loading {loading:g}"] = at_least(score, alone - 0.1, ".2f")
        row[f"found, loading {loading:g}"] = f"{n_apart} of {len(SEEDS)}"
    return {"types": " and ".join(map(str, n_types)), "as": form, "NMI alone": alone} | row


def _are_gradients(finder: FacetFinder) -> list[bool]:
    return ["gradient" in kind for kind in interpret.facet_table(finder.model_)["kind"]]


def _verdicts(form: str, n_tables: int) -> Row:
    smooth = (
        hidden_types.only_gradients(_N_ROWS[s % 5], form, s) for s in range(100, 100 + n_tables)
    )
    n_right = sum(all(_are_gradients(find(data))) for data in smooth)
    row: Row = {"as": form, "only gradients": at_least(n_right, round(0.95 * n_tables), "d")}
    for k in (2, 3):
        lined_up = (hidden_types.classes_in_a_row(k, form, seed)[0] for seed in SEEDS)
        n_right = sum(not all(_are_gradients(find(data))) for data in lined_up)
        row[f"{k} classes in a row are types"] = at_least(n_right, len(SEEDS), "d")
    return row


def _many(n_classes: int, form: str) -> Row:
    data, classes = hidden_types.many_classes(n_classes, form, 0)
    clusters = find(data, max_clusters=25).predict(data)
    score, facet = closest(clusters, classes)
    found = len(np.unique(clusters[:, facet]))
    return {"classes": n_classes, "as": form, "clusters found": found, "NMI": score}


def _tables(selection: Selection) -> list[Table]:
    real = [row for name in selection.pick(_REAL, ["crabs"]) for row in _real(selection, name)]
    real += [row for name in selection.pick(_CASES) for row in _case(selection, name)]
    forms = hidden_types.FORMS if selection.pick(["planted"]) else ()
    return [
        Table("Types in real tables", real, "Five seeds, each with its own order of the table."),
        Table(
            "Planted types under a general factor",
            [_planted(n_types, form) for n_types in ((3,), (3, 2)) for form in forms],
            "Five tables each. Found is as facets of their own.",
        ),
        Table(
            "Types or a gradient",
            [_verdicts(form, 40) for form in forms],
            "Of 40 tables of one trait or a bifactor, and of five with classes.",
        ),
        Table(
            "Many classes",
            [_many(k, form) for k in (10, 20) for form in forms[:3]],
            "With max_clusters=25.",
        ),
    ]


def run(selection: Selection) -> Iterator[Table]:
    yield from isolated(_tables, selection)
