"""The search, EM and prediction on a real cluster of worker processes, on loopback."""

import os
import pickle
import signal
import threading
import time
from contextlib import closing

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_info

from benchmarks.planted import plant
from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch
from pgm_facets.data.table import learn_table
from pgm_facets.engine.dataset import Dataset
from pgm_facets.running.workers import Workers
from pgm_facets.search.features import Features
from pgm_facets.search.jobs import Job
from pgm_facets.search.monitor import Monitor
from tests.tables import assert_same_model, assert_sound, east, two_facets, wait_until

dask = pytest.importorskip("dask")
dd = pytest.importorskip("dask.dataframe")
distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    # Nothing is left to Dask's own limit on BLAS, or to a common seed for hashes.
    environment = {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2", "PYTHONHASHSEED": "random"}
    # Otherwise a worker that is down again 15 s after an earlier death is retired for good.
    patience = dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"})
    # A job reaches a worker without the rows only by stealing, and these jobs are very short.
    haste = dask.config.set({"distributed.scheduler.work-stealing-interval": "20ms"})
    with (
        patience,
        haste,
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            env=environment,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            **options,
        ) as cluster,
    ):
        yield cluster


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster) as client:
        client.wait_for_workers(2)
        yield client


class Witness(distributed.SchedulerPlugin):
    """Notes the size of all that reaches the scheduler, and can act as tasks finish."""

    name = "witness"

    def __init__(self, scheduler):
        self.scheduler, self.sizes, self.finishers = scheduler, {}, []
        self.on_finish = lambda: None

    def transition(self, key, start, finish, *_, worker=None, **__):
        if (task := self.scheduler.tasks.get(key)) and key not in self.sizes:
            is_scattered = task.run_spec is None
            self.sizes[key] = task.nbytes if is_scattered else len(pickle.dumps(task.run_spec))
        if (start, finish) == ("processing", "memory"):
            self.finishers.append(worker)
            self.on_finish()


@pytest.fixture
def witness(cluster):
    witness = Witness(cluster.scheduler)
    cluster.scheduler.add_plugin(witness)
    yield witness
    cluster.scheduler.remove_plugin(witness.name)


def kill_workers_after(n_tasks, n_workers, witness, client):
    """Have workers killed, the one that finished last first. Returns a list of those killed."""
    processes, killed = client.run(os.getpid), []

    def kill():
        if len(witness.finishers) == n_tasks:
            order = sorted(processes, key=lambda worker: worker != witness.finishers[-1])
            for worker in order[:n_workers]:
                os.kill(processes[worker], getattr(signal, "SIGKILL", signal.SIGTERM))
                killed.append(worker)

    witness.on_finish = kill
    return killed


@pytest.fixture(scope="module")
def table():
    table = two_facets(1500)
    table.iloc[:400] = table.iloc[:400].mask(np.random.default_rng(0).random((400, 6)) < 0.1)
    return table


@pytest.fixture(scope="module")
def at_home(table):
    return east(n_jobs=1).fit(table)


def test_a_cluster_finds_the_same_model_and_gets_the_rows_once(client, witness, table, at_home):
    with joblib.parallel_config(backend="dask"):
        search = east().fit(table)
    assert_same_model(search.model_, at_home.model_)
    pd.testing.assert_frame_equal(search.history_, at_home.history_, check_exact=True)
    assert len(set(witness.finishers)) == 2
    *jobs, rows = sorted(witness.sizes.values())
    assert len(jobs) > 5
    assert max(jobs) < table[["a"]].to_numpy().nbytes < 8 * table.size < rows
    scheduler = witness.scheduler
    wait_until(lambda: not (scheduler.tasks or scheduler.extensions["queues"].queues))


def test_the_command_takes_a_scheduler(cluster, witness, table, tmp_path):
    from pgm_facets.cli import main

    table.to_csv(tmp_path / "table.csv", index=False)
    command = ["fit", str(tmp_path / "table.csv"), "--seed", "0", "--out"]
    main([*command, str(tmp_path / "home.json")])
    assert not witness.finishers
    main([*command, str(tmp_path / "away.json"), "--scheduler", cluster.scheduler_address])
    assert witness.finishers
    assert (tmp_path / "away.json").read_text() == (tmp_path / "home.json").read_text()


def test_workers_use_one_blas_thread(client):
    def count_threads(_):
        pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
        raise LookupError(max((pool["num_threads"] for pool in pools), default=1))

    data = Dataset.of(learn_table(two_facets()), "relative")
    job = Job(count_threads, np.random.SeedSequence(0), {})
    with (
        joblib.parallel_config(backend="dask"),
        closing(Workers()) as workers,
        pytest.raises(LookupError, match=r"^1$"),
    ):
        workers.run([job], Features(data), Monitor(), lambda: None)


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_running_jobs_feed_the_checkpoint_and_stop_on_ctrl_c(
    client, witness, tmp_path, monkeypatch
):
    table, checkpoint = plant(3000, 40, 6).data, tmp_path / "best.json"
    run = Job.run

    def endless(self, features, monitor):
        result = run(self, features, monitor)
        while not monitor.should_stop():
            time.sleep(0.01)
        return result

    def press_ctrl_c():
        wait_until(lambda: checkpoint.exists() and len(LatentTreeModel.load(checkpoint).facets) > 1)
        os.kill(os.getpid(), signal.SIGINT)

    class EndlessJob(Job):
        run = endless

    monkeypatch.setattr("pgm_facets.search.portfolio.Job", EndlessJob)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=press_ctrl_c, daemon=True).start()
    try:
        with joblib.parallel_config(backend="dask"), pytest.warns(ConvergenceWarning):
            search = east(checkpoint=checkpoint).fit(table)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert search.stopped_early_ == "interrupted"
    assert len(search.model_.facets) > 1
    assert_sound(search, table)
    assert all(client.gather(client.map(bool, [1, 2], pure=False)))  # the workers are free again


def test_max_time_holds_on_a_cluster_that_is_busy_with_other_work(client, table):
    release = distributed.Event()
    others = [client.submit(release.wait, workers=[w], pure=False) for w in client.nthreads()]
    try:
        wait_until(lambda: len(client.call_stack()) == 2)
        with joblib.parallel_config(backend="dask"), pytest.warns(ConvergenceWarning):
            search = east(max_time=0.2).fit(table)
    finally:
        release.set()
    assert client.gather(others) == [True, True]
    assert_sound(search, table)


def test_prediction_is_lazy_and_the_same(client, witness, table, at_home):
    model, table = at_home.model_, table.set_axis(table.index * 2)
    parts = dd.from_pandas(table, npartitions=5)
    labels, probabilities = model.predict(parts), model.predict_probability(parts)
    assert not witness.finishers
    pd.testing.assert_frame_equal(labels.compute(), model.predict(table))
    pd.testing.assert_frame_equal(probabilities.compute(), model.predict_probability(table))
    assert model.log_likelihood(parts) == pytest.approx(model.log_likelihood(table), 1e-12)
    only_one_row = parts[parts["a"] == table["a"].max()]  # the other partitions are empty
    assert model.predict(only_one_row).compute().index.tolist() == [table["a"].idxmax()]


def test_weights_are_a_column_or_a_series(client, table, at_home):
    weights = np.where(table.index < 600, 0, table.index % 4)  # two partitions have none
    parts = dd.from_pandas(table.assign(n=weights), npartitions=5)
    expected = pytest.approx(at_home.model_.bic_score(table, weights), 1e-12)
    assert at_home.model_.bic_score(parts, "n") == expected
    assert at_home.model_.bic_score(parts.drop(columns="n"), parts["n"]) == expected


def blank_model():
    edges = [("size", Pouch("a", "b")), ("size", "taste"), *(("taste", name) for name in "pqrs")]
    return LatentTreeModel(edges)


def assert_same_em(em, table, parts, weights=None, model=None):
    model = blank_model() if model is None else model
    here = model.copy().fit(table, em, None if weights is None else table[weights])
    log_likelihood = em.log_likelihood_
    assert_same_model(model.copy().fit(parts, em, weights), here, 1e-5)
    assert em.log_likelihood_ == pytest.approx(log_likelihood, abs=1e-4)


@pytest.mark.parametrize("bound", ["relative", "published"])
def test_one_step_of_summed_em_is_the_same_step(bound, client, table, at_home):
    other = two_facets(500, seed=1).assign(a=lambda rows: 2 * rows["a"])
    em = LatentTreeEM(warm_start=True, max_iter=1, covariance_bound=bound)
    assert_same_em(em, other, dd.from_pandas(other, npartitions=3), model=at_home.model_)


def test_summed_em_converges_to_the_same_parameters(client, table, monkeypatch):
    monkeypatch.setattr("pgm_facets.estimators.latent_tree_em._MOST_ROWS_TO_RACE", 100)
    table = table.assign(n=np.where(table.index > 1100, 0, table.index % 3)).sort_values("p")
    parts = dd.from_pandas(table, npartitions=18, sort=False)
    assert_same_em(LatentTreeEM(tol=1e-9, random_state=0), table, parts, "n")


def test_partitions_need_no_cluster(table):
    parts = dd.from_pandas(table, npartitions=3)
    assert_same_em(LatentTreeEM(tol=1e-9, random_state=0), table, parts)


def test_what_cannot_take_partitions_says_so(table, at_home):
    parts = dd.from_pandas(table, npartitions=2)
    for function in (east().fit, at_home.transform, at_home.model_.impute):
        with pytest.raises(TypeError, match=r"not a Dask DataFrame: pass X\.compute"):
            function(parts)
    for function in (at_home.model_.predict, at_home.model_.log_likelihood, blank_model().fit):
        with pytest.raises(ValueError, match="lacks columns that the model needs: 'a'"):
            function(parts.drop(columns="a"))
    with pytest.raises(TypeError, match="name of a column or a Dask Series"):
        blank_model().fit(parts, sample_weight=np.ones(len(table)))
    with pytest.raises(ValueError, match="'n', which is no column"):
        blank_model().fit(parts, sample_weight="n")


def test_em_survives_a_killed_worker(client, witness, table):
    parts, em = dd.from_pandas(table, npartitions=4), LatentTreeEM(tol=1e-9, random_state=0)
    unharmed = blank_model().fit(parts, em)
    n_tasks = len(witness.finishers)
    killed = kill_workers_after(2 * n_tasks - 8, 1, witness, client)  # among the last E-steps
    assert_same_model(blank_model().fit(parts, em), unharmed)
    assert killed


def test_the_search_survives_the_death_of_every_worker(client, witness, table, at_home):
    killed = kill_workers_after(3, 2, witness, client)
    with joblib.parallel_config(backend="dask", wait_for_workers_timeout=300):
        search = east(max_time=300).fit(table)
    assert len(killed) == 2
    assert search.stopped_early_ is None
    assert_same_model(search.model_, at_home.model_)


# Last, because a deadly job that has begun may yet kill its worker after the search has ended.
def test_jobs_that_keep_killing_their_workers_end_the_search(client, table, monkeypatch):
    class DeadlyJob(Job):
        def run(self, *_):
            os._exit(1)

    monkeypatch.setattr("pgm_facets.search.portfolio.Job", DeadlyJob)
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        joblib.parallel_config(backend="dask"),
        pytest.warns(ConvergenceWarning, match="workers keep dying"),
    ):
        assert_sound(east().fit(table), table)
