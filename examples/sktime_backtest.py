"""skode against its baselines on irregularly sampled data, in `evaluate` and in `backtest`."""

import numpy as np
import pandas as pd
from sktime.forecasting.model_evaluation import evaluate
from sktime.performance_metrics.forecasting import MeanAbsoluteError
from statsmodels.datasets import co2

from skode import ODELSTMForecaster, TimeSplitter, backtest
from skode.baselines import ARIMA, CatBoost, SeasonalNaive


def uneven_record() -> pd.Series:
    """Weekly CO2 at Mauna Loa, with its real gaps, and a third of the other weeks dropped."""
    record = co2.load_pandas().data["co2"].dropna()
    return record[np.random.default_rng(0).random(len(record)) > 1 / 3]


def main() -> None:
    y = uneven_record()
    models = {
        "ode-lstm": ODELSTMForecaster(horizon="26W", random_state=0),
        "catboost": CatBoost(horizon="26W"),
        "arima": ARIMA(),
        "naive": SeasonalNaive(),
    }

    print("sktime's evaluate: mean absolute error over the last two half-years")
    folds = TimeSplitter(n_splits=2, test_size="26W")
    for name, model in models.items():
        table = evaluate(model, folds, y, scoring=MeanAbsoluteError(), error_score="raise")
        print(f"  {name:10}{table['test_MeanAbsoluteError'].mean():.2f} ppm")

    print("\nskode's backtest: one fit before 1995, and a forecast every four weeks after")
    result = backtest(models, y, horizon="26W", start="1995", step="4W")
    print(result)
    result.plot().savefig("backtest.png")


if __name__ == "__main__":
    main()
