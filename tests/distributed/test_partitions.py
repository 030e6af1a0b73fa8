import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skode import as_regressor, predict_partitions
from skode.baselines import Persistence
from tests.seeds import shifted
from tests.tables import meter, quick

KEYS = ["meter", "time"]
COLUMNS = {"series_column": "meter", "time_column": "time"}
TABLE = pd.concat(
    {f"m{k}": meter(3, seed=k)[0].assign(load=10**k * meter(3, seed=k)[1])[k:] for k in range(5)},
    names=KEYS,
).reset_index()
PAST, FUTURE = TABLE[TABLE["time"] < "2024-01-03 20:00"], TABLE[TABLE["time"] >= "2024-01-03 20:00"]
FITTED, X_FUTURE = PAST[PAST["meter"] < "m2"], FUTURE.drop(columns="load")
LAST = FUTURE["meter"].map(PAST.groupby("meter")["load"].last())


@pytest.fixture(autouse=True)
def _no_cluster():
    with dask.config.set({"scheduler": "threads", "dataframe.shuffle.method": "disk"}):
        yield


def naive(keys=None, table=FITTED):
    """Fitted with these columns in the index, and the other keys as columns."""
    X = table.set_index(keys) if keys else table
    model = as_regressor(Persistence(), **({} if keys else COLUMNS))
    model.set_params(**({"series_column": "meter"} if keys == ["time"] else {}))
    return model.fit(X.drop(columns="load"), X["load"])


def lazy(frame, index=None, n=3):
    return dd.from_pandas(frame.set_index(index) if index else frame, npartitions=n)


@pytest.mark.parametrize(
    ("keys", "index"), [(None, None), (None, "time"), (KEYS, "meter"), (["time"], "meter")]
)
def test_the_result_has_the_partitions_and_the_order_of_x_wherever_the_keys_are(keys, index):
    X = lazy(X_FUTURE.assign(last=LAST), index)
    result = predict_partitions(naive(keys), X.drop(columns="last"), lazy(PAST, index, n=4))
    assert result.divisions == X.divisions
    expected = X.drop(columns="temperature").rename(columns={"last": "forecast"})
    pd.testing.assert_frame_equal(result.compute(), expected.compute())
    pd.testing.assert_frame_equal(result.partitions[1].compute(), expected.partitions[1].compute())


def test_series_split_over_partitions_get_what_predict_gives():
    indexed = FITTED.set_index(KEYS)
    model = make_pipeline(StandardScaler(), quick(horizon=4)).set_output(transform="pandas")
    model.fit(indexed[["temperature"]], indexed["load"])
    X, observed = (
        dd.from_pandas(frame.sample(frac=1, random_state=shifted(0)), npartitions=7, sort=False)
        for frame in (X_FUTURE, PAST.astype({"meter": "category"}))
    )
    whole = TABLE.set_index(KEYS)[["temperature"]]
    expected = model.predict(whole, observed=PAST.set_index(KEYS)["load"])[FUTURE.index]
    found = predict_partitions(model, X, observed).compute().sort_index()
    np.testing.assert_allclose(found["forecast"], expected, rtol=1e-4)


def test_a_column_of_the_same_frame_may_be_the_history_and_none_is_needed():
    table = lazy(TABLE.assign(load=PAST["load"]))
    found = predict_partitions(naive(), table.drop(columns="load"), table["load"]).compute()
    assert found["forecast"][FUTURE.index].tolist() == LAST.tolist()
    found = predict_partitions(naive(), lazy(X_FUTURE[:8], n=1)).compute()
    assert found["forecast"].tolist() == LAST[:8].tolist()


def test_a_hierarchy_on_numeric_time_with_two_targets_is_read_by_levels():
    levels = ["site", "unit", "step"]
    table = pd.DataFrame(
        [(s, u, t) for s in (1, 2) for u in (1, 2) for t in range(4)], None, levels
    )
    table = table.assign(up=100.0 * table["site"] + 10 * table["unit"] + table["step"], down=-1.0)
    y = table[table["step"] < 2].set_index(levels)
    model = as_regressor(Persistence()).fit(y[[]], y)
    X, observed = lazy(table[levels][3::4], "unit"), lazy(table[2::4].astype({"site": float}))
    with pytest.raises(ValueError, match="Name the levels"):
        predict_partitions(model, X, observed)
    found = predict_partitions(model, X, observed, levels=levels).compute()
    assert list(found) == ["site", "step", "up", "down"]
    assert found["up"].tolist() == (100 * found["site"] + 10 * found.index + 2).tolist()


def test_parquet_files_are_read_only_when_the_result_is_computed(tmp_path):
    def refuse(*_, **__):
        raise AssertionError("Something was computed.")

    lazy(X_FUTURE.assign(note="unused"), n=4).to_parquet(tmp_path / "future", write_index=False)
    lazy(PAST, n=6).to_parquet(tmp_path / "past", write_index=False)
    X = dd.read_parquet(tmp_path / "future")[list(X_FUTURE)]
    with dask.config.set(scheduler=refuse):
        result = predict_partitions(naive(), X, dd.read_parquet(tmp_path / "past")[[*KEYS, "load"]])
    assert result.compute()["forecast"].tolist() == LAST.tolist()


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"model": Persistence()}, TypeError, "as_regressor"),
        ({"model": quick()}, NotFittedError, "not fitted"),
        ({"X": X_FUTURE}, TypeError, "X is of type DataFrame"),
        ({"observed": PAST}, TypeError, "observed is of type DataFrame"),
        ({"X": lazy(X_FUTURE[KEYS])}, ValueError, "X lacks 'temperature'"),
        ({"observed": lazy(PAST[["time", "load"]])}, ValueError, "observed lacks 'meter'"),
        ({"observed": lazy(PAST[KEYS])}, ValueError, "observed lacks 'load'"),
        ({"observed": lazy(PAST.assign(meter=7))}, ValueError, "int64 in observed"),
        ({"observed": lazy(PAST)["load"]}, ValueError, "rows are not those of X"),
    ],
)
def test_bad_arguments_are_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        predict_partitions(**{"model": naive(), "X": lazy(X_FUTURE)} | arguments).compute()
