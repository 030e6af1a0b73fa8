"""The parts of a backtest's last forecast, which its report shows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skode.adapters._pipelines import estimator_and_args, last_step
from skode.base._explain import explanation_of
from skode.evaluation._data import BacktestData
from skode.evaluation._folds import Fold
from skode.forecasting._protocol import PredictArgs
from skode.forecasting.explanation._explanation import Explanation

_MAX_PARTS = 8
_MAX_SERIES, _MAX_ROWS = 12, 2000


def can_explain(model: Any) -> bool:
    """Whether it is a latent ODE, which may be in an adapter, a Pipeline or a search."""
    step = last_step(model)
    return hasattr(getattr(step, "forecaster", step), "explain")


def is_explained(data: BacktestData, fold: Fold) -> np.ndarray:
    """(the fold's test rows,) true for the first rows of the first series."""
    series = data.series[fold.test]
    is_chosen = np.isin(series, np.unique(series)[:_MAX_SERIES])
    return is_chosen & (pd.Series(series).groupby(series).cumcount().to_numpy() < _MAX_ROWS)


def explain_rows(model: Any, args: PredictArgs, is_chosen: np.ndarray) -> Explanation:
    """Of some of the requested rows."""
    assert isinstance(args.requested, np.ndarray)
    assert args.origins is not None
    args = replace(args, requested=args.requested[is_chosen], origins=args.origins[is_chosen])
    estimator, args = estimator_and_args(model, args)
    return explanation_of(estimator._predictor, args, estimator._name)


def largest_parts(parts: pd.DataFrame) -> pd.DataFrame:
    """Without the level and those that are zero, and with the smallest of too many as one."""
    parts = parts.iloc[:, 1:]
    parts = parts.loc[:, parts.any().to_numpy()]
    if parts.shape[1] <= _MAX_PARTS:
        return parts
    is_large = parts.abs().mean().rank(method="first", ascending=False).to_numpy() < _MAX_PARTS
    others = parts.loc[:, ~is_large].sum(axis=1).rename(f"{sum(~is_large)} others")
    return pd.concat([parts.loc[:, is_large], others], axis=1)
