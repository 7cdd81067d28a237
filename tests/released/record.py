"""Record what a release offers and saves, for the tests beside this file.

Run it in that release's checkout, with the dependencies at their lower bounds: libraries read the
pickles of their older releases, but not of newer ones.

    PYTHONPATH=. python -P record.py files/COMMIT
"""

import argparse
import gzip
import importlib
import inspect
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import pgm_facets
from pgm_facets import cli

RELEASES = sorted((Path(__file__).parent / "files").glob("*/"))  # a folder for each commit
MODULES = ("pgm_facets", "pgm_facets.interpret")
MIXTURES = {
    "FeatureSaliencyMixture": {"max_components": 3, "n_init": 1},
    "GroupedMixtures": {"max_components": 2, "n_init": 1},
    "HierarchicalPPCA": {"max_clusters": 2, "n_init": 1},
    "IndependentClusterings": {"max_components": 2, "n_init": 1},
    "VariableSelectionMixture": {"max_components": 2, "n_init": 1},
}


def parameters(function):
    """Each parameter as [name, kind], and its default's repr if it has one."""
    return [
        [p.name, p.kind.name, *([] if p.default is p.empty else [repr(p.default)])]
        for p in inspect.signature(function).parameters.values()
    ]


def names():
    """Each public name with its parameters, or with None if it is not called."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}:{name}"
            found[path] = None if name.endswith("Warning") else parameters(item)
            own = [c for c in getattr(item, "__mro__", ()) if c.__module__.startswith("pgm_facets")]
            for member in sorted({m for c in own for m in vars(c) if not m.startswith("_")}):
                value = getattr(item, member)
                found[f"{path}.{member}"] = parameters(value) if callable(value) else None
    return found


def flags(parser=None, command="pgm-facets"):
    """Each command's flags, and its positional arguments by their place."""
    found, place = {}, 0
    for action in (parser or cli._build_parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                found |= flags(subparser, f"{command} {name}")
            continue
        place += not action.option_strings
        for flag in action.option_strings or [f"#{place}"]:
            found[f"{command} {flag}"] = {
                "nargs": action.nargs,
                "required": action.required,
                "default": repr(action.default),
                "choices": action.choices and list(action.choices),
            }
    return found


def table():
    """Two facets, a pouch, categories of three types, missing cells and an identifier."""
    rng = np.random.default_rng(0)
    tall, keen = rng.random((2, 120)) < [[0.4], [0.5]]
    build = rng.normal(size=120)
    rows = pd.DataFrame(
        {
            "id": [f"person {i}" for i in range(120)],
            "height": (160 + 25 * tall + 4 * build).round(1),
            "weight": (60 + 20 * tall + 3 * build + rng.normal(size=120)).round(1),
            "pulse": (80 - 25 * keen + 3 * rng.normal(size=120)).round(1),
            "sport": np.where(keen ^ (rng.random(120) < 0.05), "often", "seldom"),
            "club": keen ^ (rng.random(120) < 0.05),
            "bikes": keen + (rng.random(120) < 0.1).astype(int),
        }
    )
    rows.loc[::17, "sport"] = None
    return rows


def survey():
    """All that format 2 added: scales, a shape, an unrelated column, labels and settings."""
    rng = np.random.default_rng(0)
    keen, rich = rng.random((2, 400)) < [[0.4], [0.5]]
    answers = np.clip((2 + 2 * keen + rng.normal(0, 0.8, (4, 400))).round(), 1, 5).astype(int)
    rows = pd.DataFrame({f"q{i + 1}": column for i, column in enumerate(answers)})
    for name in ("income", "savings", "spending"):
        rows[name] = np.exp(2 * rich + rng.normal(0, 0.7, 400)).round(2)
    rows["region"] = rng.choice(["north", "south", "west"], 400)
    return rows


def found(rows):
    finder = pgm_facets.FacetFinder(max_clusters=4, random_state=0, n_jobs=1, show_progress=False)
    finder.fit(rows).model_.column_labels["q1"] = "I enjoy sport"
    return finder


def fitted(rows):
    """An instance of each public class, and the answer to a query."""
    east = pgm_facets.EAST(random_state=0, n_jobs=1, effort=1, show_progress=False).fit(rows)
    model, inference = east.model_, pgm_facets.HuginPropagation(east.model_)
    objects = [
        east,
        model,
        model.pouches[0],
        model.get_cpds(model.pouches[0]),
        inference,
        inference.query(["weight"], {"height": 180}),
        pgm_facets.LatentTreeEM(n_starts=2, random_state=0).fit(model, rows),
        pgm_facets.DataWarning("A warning."),
    ]
    numbers = rows[["height", "weight", "pulse"]]
    objects += [
        getattr(pgm_facets, name)(random_state=0, **options).fit(numbers)
        for name, options in MIXTURES.items()
    ]
    return {type(item).__name__: item for item in objects}


def write_lines(path, records):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in records.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record(folder):
    write_lines(folder / "names.json", names())
    write_lines(folder / "flags.json", flags())
    table().to_csv(folder / "rows.csv", index=False)
    rows = pd.read_csv(folder / "rows.csv")
    survey().to_csv(folder / "survey.csv", index=False)
    answers = pd.read_csv(folder / "survey.csv")
    finder = found(answers)
    objects = fitted(rows) | {"FacetFinder": finder}
    (folder / "objects.pickle.gz").write_bytes(gzip.compress(pickle.dumps(objects), mtime=0))
    model, numbers = objects["LatentTreeModel"], rows[["height", "weight", "pulse"]]
    model.save(folder / "model.json")
    model.save(folder / "model.bif")
    finder.model_.save(folder / "facets.json")
    finder.model_.save(folder / "facets.bif")
    results = {
        "facets_log_likelihood": finder.model_.log_likelihood(answers),
        "facets_n_parameters": finder.model_.n_parameters,
        "FacetFinder": finder.predict(answers).tolist(),
        "log_likelihood": model.log_likelihood(rows),
        "n_parameters": model.n_parameters,
        "mean_weight": objects["MixtureFactor"].mean().item(),
        "EAST": objects["EAST"].predict(rows).tolist(),
    }
    results |= {name: np.asarray(objects[name].predict(numbers)).tolist() for name in MIXTURES}
    write_lines(folder / "results.json", results)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
