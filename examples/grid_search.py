"""A pipeline under a grid search, on a meter with irregular sampling and missing values."""

import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skode import LatentODERegressor


def simulated_meter() -> tuple[pd.DataFrame, pd.Series]:
    """A month of readings about an hour apart, a tenth of them missing."""
    rng = np.random.default_rng(0)
    hours = np.cumsum(rng.uniform(0.5, 1.5, 24 * 30))
    times = pd.Timestamp("2024-05-01") + pd.to_timedelta(hours.round(2), "h")
    temperature = 20 + 6 * np.sin(hours / 13) + rng.normal(0, 1, len(hours))
    cooling = 3 * np.maximum(temperature - 21, 0)
    load = 50 + 10 * np.sin(2 * np.pi * hours / 24) + cooling + rng.normal(0, 1, len(hours))
    y = pd.Series(load, times, name="load").mask(rng.random(len(hours)) < 0.1)
    return pd.DataFrame({"temperature": temperature}, times), y


def main() -> None:
    X, y = simulated_meter()
    past, future = slice(None, "2024-05-26"), slice("2024-05-27", None)

    pipeline = make_pipeline(StandardScaler(), LatentODERegressor(horizon="24h", random_state=0))
    # Without this the scaler would drop the index, and with it the timestamps.
    pipeline.set_output(transform="pandas")
    search = GridSearchCV(
        pipeline,
        {"latentoderegressor__latent_dim": [8, 32]},
        cv=TimeSeriesSplit(n_splits=2, test_size=24),
        n_jobs=2,
    ).fit(X[past], y[past])
    print("Best parameters:", search.best_params_)

    forecast = search.best_estimator_.predict(X[future], observed=y[future], lead="24h")
    print(f"Mean absolute error a day ahead: {(y[future] - forecast).abs().mean():.2f}")


if __name__ == "__main__":
    main()
