from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

from pgm_facets import LatentTreeEM, LatentTreeModel
from pgm_facets.data.schema import Traits
from pgm_facets.data.table import learn_table
from pgm_facets.engine.conversion import tree_of
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting, randomized
from pgm_facets.factors.tabular import table_of
from pgm_facets.interpret import refit_facet

FIVE_LEVELS = Traits(n_levels=5, is_ordinal=True)


@pytest.fixture(scope="module")
def answers():
    """Six items on a scale from 0 to 4, where 5 is "Don't know"; some cells are missing."""
    rng = np.random.default_rng(0)
    slopes = rng.choice([-1.0, 0.0, 1.2], 600)
    columns = {}
    for name in "abcdef":
        shares = softmax(rng.normal(0, 0.3, 5) + np.outer(slopes, np.arange(5)), axis=1)
        levels = rng.multinomial(1, shares).argmax(axis=1)
        columns[name] = np.where(rng.random(600) < 0.1 + 0.05 * slopes, 5, levels)
    return pd.DataFrame(columns).mask(rng.random((600, 6)) < [0.1, 0.1, 0, 0, 0, 0])


def latent_classes(rows, k, traits, **options):
    model = LatentTreeModel([("Y", name) for name in rows])
    model._traits = dict.fromkeys(rows, traits)
    return model.fit(rows, LatentTreeEM({"Y": k}, n_starts=4, random_state=0, **options))


def is_ordinal(model, column, n_levels=5):
    bends = np.diff(np.log(table_of(model.get_cpds(column))[:, :n_levels]), 2, axis=1)
    return np.allclose(bends, bends[0], atol=1e-8)


def dataset(rows):
    table = learn_table(rows)
    schema = replace(table.schema, traits=dict.fromkeys(rows, FIVE_LEVELS))
    return Dataset.of(replace(table, schema=schema), "relative")


def test_em_smoothing_and_refitting_keep_ordinal_columns_ordinal(answers):
    model = latent_classes(answers, 3, FIVE_LEVELS)
    assert not is_ordinal(latent_classes(answers, 3, Traits(n_levels=5)), "a")
    smooth = latent_classes(answers, 3, FIVE_LEVELS, smoothing=2)
    for fitted in (model, smooth, *(refit_facet(model, answers, "Y", k) for k in (2, 4))):
        assert all(is_ordinal(fitted, name) for name in answers)


def test_a_column_with_no_cpd_yet_gets_its_levels_in_order(answers):
    words = ["Never", "Rarely", "Sometimes", "Often", "Always", "Don't know"]
    model = latent_classes(answers.replace(dict(enumerate(words))), 2, FIVE_LEVELS)
    assert model.states["a"] == words


def test_the_tree_counts_parameters_as_the_model_does(answers):
    model, data = latent_classes(answers, 3, FIVE_LEVELS), dataset(answers)
    assert tree_of(model, data).n_parameters() == model.n_parameters == 2 + 6 * (4 + 2 + 3)
    leaf = data.single_leaves[0]
    assert (leaf.n_free, leaf.as_free().n_free) == (2, 5)
    assert leaf.as_free().as_ordinal() == leaf


def test_the_objective_never_falls_from_one_instalment_to_the_next(answers):
    data = dataset(answers)
    blank = tree_of(latent_classes(answers, 2, FIVE_LEVELS), data, {"Y": 4})
    fit, objectives = Fitting(randomized(blank, data, np.random.default_rng(0)), data), []
    for sweeps in [2, 1, 5] * 15:
        fit.run(sweeps, 0.0)
        objectives.append(fit.objective)
    assert np.diff(objectives).min() > -1e-6
    assert objectives[-1] > objectives[0] + 10


def test_slopes_predict_a_small_survey_better_than_free_tables(shared):
    items = pd.read_csv(shared / "data/known/bfi.csv").filter(regex=r"^[ACENO]\d$")
    items = items.sample(frac=1, random_state=0)
    train, test = items[:300], items[300:]

    def held_out(traits):
        return max(latent_classes(train, k, traits).log_likelihood(test) for k in (2, 3, 4, 5))

    assert held_out(Traits(n_levels=6, is_ordinal=True)) > held_out(Traits())
