"""A backtest, a grid search and a partitioned forecast of many meters, on a Dask cluster."""

import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
from dask.distributed import Client, LocalCluster
from sklearn.model_selection import GridSearchCV

from skode import LatentODERegressor, TimeSplitter, backtest, predict_partitions, rolling_scorer
from skode.baselines import SeasonalNaive

KEYS = ["meter", "time"]


def simulated_meters(n_meters: int = 12) -> pd.DataFrame:
    """Ten days of hourly readings, each meter with its own size and its own peak hour."""
    rng = np.random.default_rng(0)
    times = pd.date_range("2024-05-01", periods=240, freq="h")
    table = pd.MultiIndex.from_product([range(n_meters), times], names=KEYS).to_frame(index=False)
    size, peak = rng.uniform((10, 0), (30, 24), (n_meters, 2))[table["meter"]].T
    wave = np.cos(2 * np.pi * (table["time"].dt.hour - peak) / 24)
    return table.assign(load=size * (1 + 0.4 * wave + rng.normal(0, 0.05, len(table))))


def main(client: Client) -> None:
    readings = simulated_meters()
    sample = readings[readings["meter"] < 4]
    X, y = sample[KEYS], sample["load"]
    columns = {"series_column": "meter", "time_column": "time"}
    model = LatentODERegressor(horizon="24h", max_epochs=3, random_state=0, **columns)

    result = backtest({"ode": model, "naive": SeasonalNaive()}, y, X, horizon="24h", client=client)
    print(result)
    result.to_html("report.html")

    folds = TimeSplitter(n_splits=1, test_size="2D", **columns)
    search = GridSearchCV(
        model, {"latent_dim": [8, 16]}, cv=folds, scoring=rolling_scorer("24h"), n_jobs=-1
    )
    with joblib.parallel_config(backend="dask"):
        search.fit(X, y)
    print("Best parameters:", search.best_params_)

    # A panel too large for memory would come from dd.read_parquet, and go to .to_parquet.
    observed = dd.from_pandas(readings, npartitions=4)
    last_day = observed[observed["time"] >= "2024-05-10"]
    tomorrow = last_day[["meter"]].assign(time=last_day["time"] + pd.Timedelta("24h"))
    forecasts = predict_partitions(search, tomorrow, observed)
    # The forecasts are medians. Their sum estimates the total because this noise is symmetric.
    print("Tomorrow's total by meter:")
    print(forecasts.groupby("meter")["forecast"].sum().compute().sort_index().round())


if __name__ == "__main__":
    # For a cluster of several machines, use Client("tcp://SCHEDULER:8786").
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as client:
        main(client)
