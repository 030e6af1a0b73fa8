"""What a kept model is asked about its table. Each function returns answers by name.

A stored answer belongs to its question for good: add questions, and change none.
"""

import copy

import numpy as np
import pandas as pd

# With a horizon of four steps: within it, rolled forward, and past ten horizons.
STEPS = [1, 2, 4, 7, 14, 30, 59]
_OBSERVED_STEPS = [1, 2, 4, 5, 6]
_QUANTILES = [0.1, 0.5, 0.75]


def of_regressor(model, table):
    X, recent = table.at(STEPS).X, table.at(range(1, 10))
    observed = table.at(_OBSERVED_STEPS).y
    answers = {
        "predict": model.predict(X),
        "interval": model.predict_interval(X, coverage=0.8),
        "quantiles": model.predict_quantiles(X, _QUANTILES),
        "within the data": model.predict(table.at([-9, -1, 0]).X),
        "observed": model.predict(recent.X, observed=observed),
        "lead": model.predict(recent.X, observed=observed, lead=3),
        "interval with lead": model.predict_interval(recent.X, observed=observed, lead=3),
    }
    if table.is_panel:
        new = table.at(range(-12, 3))
        first = {table.X.index[0][0]: "new"}
        X, y = new.X.rename(first, level=0), new.y[new.step <= 0].rename(first, level=0)
        answers["new series"] = model.predict(X.loc[["new"]][-2:], observed=y.loc[["new"]])
    if hasattr(model, "decompose"):
        answers["decompose"] = model.decompose(recent.X)
    return answers


def of_forecaster(model, table):
    X = table.rows(table.step > 0).X
    fh = STEPS if table.is_panel else table.at(STEPS).X.index
    answers = {
        "predict": model.predict(fh, X),
        "interval": model.predict_interval(fh, X, coverage=0.8),
        "quantiles": model.predict_quantiles(fh, X, _QUANTILES),
    }
    if hasattr(model, "sample"):
        answers["sample"] = model.sample(fh, X, n_samples=2)
    new = table.at(_OBSERVED_STEPS)
    updated = copy.deepcopy(model).update(new.y, new.X, update_params=False)
    answers["updated"] = updated.predict([1, 2, 5], table.rows(table.step > 6).X)
    return answers


def of_the_past(model, table):
    """Times before and within the data, which need the model that runs backwards."""
    times = table.past.X.index.get_level_values(-1).unique().sort_values()
    step = times[1] - times[0]
    before = pd.Index([times[0] - k * step for k in (70, 9, 2, 1)])
    fh = before.append(pd.Index([times[20], times[20] + step / 2, times[-8]]))
    return {"past": model.predict(fh), "past interval": model.predict_interval(fh)}


def of_both_directions(model, table):
    return of_forecaster(model, table) | of_the_past(model, table)


def of_imputer(model, table):
    frame = table.joined()[np.isin(table.step, range(-8, 7))]
    answers = {"filled": model.transform(frame)}
    if hasattr(model, "transform_interval"):
        answers["interval"] = model.transform_interval(frame, coverage=0.8)
        answers["decompose"] = model.decompose(frame)
    return answers


def of_features(model, table):
    return {"features": model.transform(table.at(range(1, 5)).X).select_dtypes("number")}


def of_rows(model, table):
    return {"predict": model.predict(table.at(STEPS).X)}


def after_fitting(model, table):
    return of_regressor(copy.deepcopy(model).fit(table.past.X, table.past.y), table)


def of_parameters(model, _):
    numbers = {k: v for k, v in model.get_params().items() if isinstance(v, int | float)}
    return {name: [value] for name, value in numbers.items()}
