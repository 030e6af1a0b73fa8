"""Imputation before a regressor that rejects missing values, in a grid search."""

import numpy as np
import pandas as pd
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline

from skode import NeRTImputer


def simulated_building() -> tuple[pd.DataFrame, pd.Series]:
    """Six weeks of two thermometers, each missing a quarter of its values, and the load."""
    rng = np.random.default_rng(0)
    times = pd.date_range("2024-06-01", periods=24 * 42, freq="h")
    weather = 25 + 5 * np.sin(2 * np.pi * times.hour / 24) + rng.normal(0, 0.2, len(times)).cumsum()
    X = pd.DataFrame({"roof": weather + 2, "yard": weather}, times)
    X += rng.normal(0, 0.2, X.shape)
    load = 3 * X.mean(axis=1) + rng.normal(0, 0.5, len(times))
    is_out = (rng.random((len(times) // 6, 2)) < 0.25).repeat(6, axis=0)
    return X.mask(is_out), load


def main() -> None:
    X, y = simulated_building()
    # Causal imputation uses only what would have been known at the time.
    imputer = NeRTImputer(causal=True, max_epochs=10, random_state=0)
    search = GridSearchCV(
        Pipeline([("impute", imputer), ("regress", Ridge())]),
        [{"impute__add_indicator": [False, True]}, {"impute": [SimpleImputer()]}],
        cv=TimeSeriesSplit(n_splits=3),
        scoring="neg_mean_absolute_error",
        n_jobs=2,
    ).fit(X, y)
    results = search.cv_results_
    for parameters, score in zip(results["params"], results["mean_test_score"], strict=True):
        print(f"Mean absolute error {-score:5.2f} with {parameters}")


if __name__ == "__main__":
    main()
