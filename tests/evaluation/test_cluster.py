"""On a real cluster of two processes, each with two threads that could disturb each other."""

import os
import sys

import dask
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.model_selection import GridSearchCV
from threadpoolctl import threadpool_info

import skode
from skode import TimeSplitter, as_regressor, backtest, predict_partitions, rolling_scorer
from skode.baselines import Persistence
from tests.tables import meter, quick

X, Y = (pd.concat({"a": part, "b": 9 * part[30:]}, names=["meter", "time"]) for part in meter(6))
BACKTEST_ARGS = {"horizon": "12h", "start": "2024-01-05", "refit": True}


@pytest.fixture(scope="module")
def client():
    # Workers start with a pool of several threads, as they do when an administrator sets one.
    pools = {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    settings = {"host": "127.0.0.1", "dashboard_address": None, "env": pools}
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def regressor_that(act):
    """A class made in a function is pickled by value, so workers need not import this file."""

    class Acting(RegressorMixin, BaseEstimator):
        def fit(self, X, y):
            self.value_ = act(y)
            return self

        def predict(self, X):
            return np.full(len(X), self.value_)

    return Acting()


def tasks_run(client, prefix):
    """How many tasks with such a name the scheduler has ever been given."""

    def count(dask_scheduler):
        moves = dask_scheduler.transition_log
        return len({move.key for move in moves if prefix in str(move.key)})

    return client.run_on_scheduler(count)


def test_a_backtest_equals_the_local_one_and_sends_the_table_once(client):
    models = {"ode": quick(horizon=12, linear_start=False), "last": Persistence()}
    before = tasks_run(client, "table-")
    found = backtest(models, Y, X, client=client, **BACKTEST_ARGS)
    assert tasks_run(client, "table-") == before + 1
    pd.testing.assert_frame_equal(
        found.predictions, backtest(models, Y, X, **BACKTEST_ARGS).predictions
    )


def test_a_fit_on_a_worker_has_one_thread(client):
    model = regressor_that(lambda _: max(pool["num_threads"] for pool in threadpool_info()))
    assert set(backtest(model, Y, X, client=client, **BACKTEST_ARGS).predictions["forecast"]) == {1}


def test_a_model_that_fails_on_a_worker_is_reported(client):
    with pytest.warns(UserWarning, match="lag='soon'"):
        result = backtest([Persistence("soon"), Persistence()], Y, client=client, **BACKTEST_ARGS)
    assert result.scores["mae"].isna().tolist() == [True, False]


def test_partitions_equal_a_local_prediction_and_the_model_is_sent_once(client):
    is_past = Y.index.get_level_values("time") < "2024-01-06"
    model = as_regressor(Persistence("24h")).fit(X[:50], Y[:50])
    future, observed = (dd.from_pandas(t.reset_index(), 3) for t in (X[~is_past], Y[is_past]))
    before = tasks_run(client, "loads-")
    with client.as_current():
        found = client.compute(predict_partitions(model, future, observed)).result()
    assert tasks_run(client, "loads-") == before + 1
    np.testing.assert_array_equal(found["forecast"], model.predict(X[~is_past], Y[is_past]))


def test_a_grid_search_on_joblibs_dask_back_end_equals_the_local_one(client):
    grid = {"forecaster__lag": ["1h", "24h"]}
    search = GridSearchCV(
        as_regressor(Persistence()), grid, cv=TimeSplitter(2, "1D"), scoring=rolling_scorer("12h")
    )
    expected = search.fit(X, Y).cv_results_["mean_test_score"]
    with joblib.parallel_config("dask", client=client, n_jobs=-1):
        found = search.fit(X, Y).cv_results_["mean_test_score"]
    assert tasks_run(client, "batch_of__fit_and_score") > 0
    np.testing.assert_array_equal(found, expected)


def test_a_backtest_equals_the_local_one_when_a_worker_is_killed_midway(client, tmp_path):
    mark = tmp_path / "killed"

    def mean_or_die_once(y):
        if y.index[-1][-1] == pd.Timestamp("2024-01-05 23:00") and not mark.exists():
            mark.touch()
            os._exit(1)
        return y.mean()

    models = {"mean": regressor_that(mean_or_die_once), "last": Persistence()}
    found = backtest(models, Y, X, client=client, **BACKTEST_ARGS)
    assert mark.exists()
    pd.testing.assert_frame_equal(
        found.predictions, backtest(models, Y, X, **BACKTEST_ARGS).predictions
    )


def test_an_address_in_place_of_a_client_is_refused():
    with pytest.raises(TypeError, match="not a Dask client"):
        backtest(Persistence(), Y, client="my-scheduler", **BACKTEST_ARGS)


def test_a_class_that_the_workers_cannot_import_fails_its_model(client, tmp_path, monkeypatch):
    source = "from sklearn.dummy import DummyRegressor\nclass Mine(DummyRegressor): pass\n"
    (tmp_path / "only_on_the_client.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    models = [__import__("only_on_the_client").Mine(), Persistence()]
    with pytest.warns(UserWarning, match="cannot load it .*No module named 'only_on_the_client'"):
        result = backtest(models, Y, client=client, **BACKTEST_ARGS)
    assert result.scores["mae"].isna().tolist() == [True, False]


def test_workers_with_another_version_of_skode_are_refused(client, monkeypatch):
    installed = skode.__version__
    monkeypatch.setattr(skode, "__version__", "99.0")
    with pytest.raises(ValueError, match=f"worker has skode {installed}, not 99.0"):
        backtest(Persistence(), Y, client=client, **BACKTEST_ARGS)


def own_cluster(n_workers):
    return LocalCluster(
        n_workers=n_workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )


def test_workers_without_skode_are_refused():
    with own_cluster(1) as cluster, Client(cluster, set_as_default=False) as client:
        client.run(lambda: sys.modules.update(skode=None))
        with pytest.raises(ValueError, match="worker cannot import skode"):
            backtest(Persistence(), Y, client=client, **BACKTEST_ARGS)


def test_a_cluster_without_workers_is_an_error_unless_it_starts_some():
    with own_cluster(0) as cluster, Client(cluster, set_as_default=False) as client:
        with (
            dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
            pytest.raises(TimeoutError, match="no worker for 1 s"),
        ):
            backtest(Persistence(), Y, client=client, **BACKTEST_ARGS)
        cluster.adapt(maximum=1, interval="100ms")
        assert not backtest(Persistence(), Y, client=client, **BACKTEST_ARGS).failures
