"""What the arguments of `EAST` promise."""

import os
import threading

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_iris, load_wine
from sklearn.exceptions import ConvergenceWarning

from benchmarks.planted import plant
from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch
from pgm_facets.search.jobs import Job
from tests.tables import assert_same_model, assert_sound, east, two_facets


@pytest.fixture(scope="module")
def large():
    """Enough cells for threads to be used."""
    return plant(2600, 10, 2).data


@pytest.fixture(scope="module")
def in_one_thread(large):
    return east(effort=1, n_jobs=1).fit(large)


@pytest.fixture
def job_threads(monkeypatch):
    """The threads in which jobs have run."""
    threads, run = set(), Job.run

    def noting_the_thread(*arguments):
        threads.add(threading.current_thread())
        return run(*arguments)

    monkeypatch.setattr(Job, "run", noting_the_thread)
    return threads


def test_threads_give_the_same_model_and_are_gone_afterwards(large, in_one_thread, job_threads):
    before = set(threading.enumerate())
    with joblib.parallel_config(backend="threading"):
        search = east(effort=1, n_jobs=3, show_progress=True).fit(large)
    assert set(threading.enumerate()) <= before
    assert len(job_threads) > 1
    assert_same_model(search.model_, in_one_thread.model_)
    pd.testing.assert_frame_equal(search.history_, in_one_thread.history_, check_exact=True)


def test_processes_give_the_same_model(large, in_one_thread, job_threads):
    with joblib.parallel_config(backend="loky", n_jobs=2):
        search = east(effort=1).fit(large)
    assert not job_threads
    assert_same_model(search.model_, in_one_thread.model_)


def test_a_process_that_dies_cuts_the_search_short(large, monkeypatch):
    class DeadlyJob(Job):
        def run(self, *_):
            os._exit(1)

    monkeypatch.setattr("pgm_facets.search.portfolio.Job", DeadlyJob)
    with (
        joblib.parallel_config(backend="loky", n_jobs=2),
        pytest.warns(ConvergenceWarning, match="the workers were lost"),
    ):
        assert_sound(east().fit(large), large)


def test_joblibs_configuration_can_ask_for_one_thread(large, job_threads):
    with joblib.parallel_config(n_jobs=1):
        east(effort=1).fit(large)
    assert job_threads == {threading.current_thread()}


def test_a_failing_job_raises_and_leaves_no_thread(large, monkeypatch):
    def fail(*_):
        raise MemoryError("no room")

    monkeypatch.setattr(Job, "run", fail)
    before = set(threading.enumerate())
    with pytest.raises(MemoryError, match="no room"):
        east(n_jobs=2).fit(large)
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("load", [load_iris, load_wine])
def test_units_do_not_change_the_clusters(load):
    table = load(as_frame=True).data
    factors = np.resize([1000, 0.001, 1], table.shape[1])
    np.testing.assert_array_equal(east().fit_predict(table * factors), east().fit_predict(table))


def test_weights_equal_repeated_rows():
    table = two_facets()
    table = table.mask(np.random.default_rng(0).random(table.shape) < 0.05)
    weights = np.random.default_rng(1).integers(4, size=len(table))
    repeated = table.loc[table.index.repeat(weights)].sample(frac=1, random_state=0)
    weighted = east().fit(table, sample_weight=weights)
    assert_same_model(weighted.model_, east().fit(repeated).model_, 1e-6)
    assert_sound(weighted, table, weights)


def test_em_too_counts_weights_as_rows_and_ignores_units():
    table, weights = two_facets(), np.arange(300) % 3
    repeated = table.loc[table.index.repeat(weights)].assign(a=lambda rows: 1000 * rows["a"])
    model, em = east(effort=1).fit(table).model_, LatentTreeEM(tol=1e-9, random_state=0)
    model.remove_cpds(*model.cpds)
    expected = model.copy().fit(table, em, weights).predict_probability(table.loc[repeated.index])
    np.testing.assert_allclose(
        model.fit(repeated, em).predict_probability(repeated), expected, atol=1e-6
    )


def test_a_poor_start_model_is_improved_and_left_as_it_was():
    table = two_facets()
    start = LatentTreeModel([("Z", leaf) for leaf in (Pouch("b", "a"), *"pqrs")])
    start.fit(table, LatentTreeEM(random_state=0))
    untouched = start.copy()
    search = east(start_model=start).fit(table)
    assert search.history_["description"][0] == "the given model"
    assert len(search.model_.facets) == 2
    assert search.model_.bic_score(table) > start.bic_score(table)
    assert_same_model(start, untouched)


@pytest.mark.parametrize("n_rows", [300, 30_000])
def test_a_search_stopped_at_once_is_no_worse_than_its_start_model(n_rows):
    table = two_facets(n_rows)
    start = east(effort=1).fit(table).model_
    with pytest.warns(ConvergenceWarning):
        search = east(start_model=start, max_time=1e-6).fit(table)
    assert search.model_.bic_score(table) >= start.bic_score(table) - 0.02
    assert_sound(search, table)


def test_a_start_model_must_suit_the_table():
    table = two_facets()
    start = east(effort=1).fit(table).model_
    with pytest.raises(ValueError, match=r"start_model must model .* 'b'"):
        east(start_model=start).fit(table.drop(columns="b"))
    with pytest.raises(ValueError, match="whether 'a' are categorical"):
        east(start_model=start).fit(table.assign(a=table["a"] > 2))


def test_progress_goes_to_standard_error_unless_turned_off(capsys):
    east(effort=1).fit(two_facets())
    assert "Searching" not in capsys.readouterr().err
    east(effort=1, show_progress=True).fit(two_facets())
    printed = capsys.readouterr()
    assert "Searching" in printed.err
    assert not printed.out


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("effort", 6),
        ("effort", 2.5),
        ("max_time", 0),
        ("max_time", float("nan")),
        ("max_time", "1h"),
        ("n_jobs", 0),
        ("random_state", -1),
        ("covariance_bound", "none"),
        ("categorical", "a"),
        ("start_model", "model.json"),
        ("checkpoint", True),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        east(**{name: value}).fit(two_facets())
