import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_iris, load_wine

from pgm_facets import ConditionalGaussianCPD, LatentTreeModel, Pouch
from pgm_facets.display.facets import kind_sentence
from pgm_facets.factors.tabular import tabular_cpd
from pgm_facets.interpret import describe_clusters, facet_table
from pgm_facets.interpret.arrangement import arrange, is_gradient
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.models.graph import Verdict


def model_of(values, classes):
    """The clusters `classes` of the rows `values`, with each column a leaf of its own."""
    parts = pd.DataFrame(np.asarray(values, float)).add_prefix("x").groupby(np.asarray(classes))
    states = {"Y": list(parts.groups)}
    cpds = [tabular_cpd("Y", None, parts.size().to_numpy()[None] / len(classes), states)]
    cpds += [
        ConditionalGaussianCPD(Pouch(x), means, parts.var()[x] + 1e-3, ["Y"], states)
        for x, means in parts.mean().items()
    ]
    return LatentTreeModel._from_cpds(cpds, ["Y"])


def verdict(model):
    return kind_sentence(arrange(Distributions(model), "Y"), model.states["Y"])


@pytest.mark.parametrize("n_columns", [1, 5, 30])
@pytest.mark.parametrize("n_slices", [3, 5, 8])
def test_slices_of_a_continuum_are_no_distinct_groups(n_columns, n_slices):
    rng = np.random.default_rng(0)
    trait = rng.normal(size=4000)
    values = trait[:, None] + 0.6 * rng.normal(size=(4000, n_columns))
    slices = pd.qcut(values.mean(axis=1), n_slices, labels=False)
    assert verdict(model_of(values, slices)) == "Levels of a gradient, from low to high."


def test_a_heap_at_zero_is_no_group_apart_from_its_tail():
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.exponential(size=(4000, 1)) * [1, 2, 3, 4])
    assert verdict(model_of(counts, counts.any(axis=1))).startswith("Levels of a gradient")


def test_cultivars_are_distinct_groups():
    assert verdict(model_of(*load_wine(return_X_y=True))) == "Distinct groups."


def test_setosa_stands_apart():
    iris = load_iris()
    assert verdict(model_of(iris.data, iris.target_names[iris.target])) == (
        "setosa is a distinct group; versicolor and virginica are levels of a gradient."
    )


@pytest.mark.parametrize(
    ("centres", "expected"),
    [
        ([[0, 0], [2, 0], [1, 2]], "Overlapping types."),
        ([[0, 0], [9, 9], [18, 18]], "Distinct groups, from low to high."),
        ([[0, 0], [1, 1], [9, 9], [10, 10]], "0 and 1 are levels of a gradient; so are 2 and 3."),
    ],
)
def test_the_kinds_of_clusters(centres, expected):
    classes = np.arange(1200) % len(centres)
    values = np.array(centres)[classes] + np.random.default_rng(0).normal(size=(1200, 2))
    assert verdict(model_of(values, classes)).startswith(expected)


def test_a_scale_rises_with_its_leading_column_and_its_titles_differ():
    classes = np.arange(1200) % 4
    centres = np.array([[-2, 20], [-8, 80], [-1, 10], [-7, 70]])
    model = model_of(centres[classes] + np.random.default_rng(0).normal(size=(1200, 2)), classes)
    assert arrange(Distributions(model), "Y").order == [2, 0, 3, 1]
    titles = describe_clusters(model, "Y")["title"]
    assert list(titles) == ["lower x1", "highest x1", "lowest x1", "higher x1"]


@pytest.mark.parametrize(
    ("centres", "is_continuum", "sentence"),
    [
        ([0, 3, 6], False, "Distinct groups, from low to high."),
        ([0, 1, 2], False, "Overlapping types, from low to high."),
        ([0, 1, 9], False, "2 is a distinct group; 0 and 1 overlap."),
        ([0, 9, 18], True, "Levels of a gradient, from low to high."),
    ],
)
def test_a_verdict_from_the_rows_decides(centres, is_continuum, sentence):
    classes = np.arange(1200) % 3
    values = np.array(centres)[classes, None] + np.random.default_rng(0).normal(size=(1200, 2))
    model = model_of(values, classes)
    assert is_gradient(Distributions(model), "Y") == (centres[2] < 9)
    model._verdicts = {"Y": Verdict(is_continuum)}
    assert verdict(model) == sentence
    assert is_gradient(Distributions(model), "Y") == is_continuum
    kind = facet_table(model)["kind"].item()
    assert sentence.lower().startswith(kind) or kind == "partly distinct"
    assert ("gradient" in model.summary()) == is_continuum
