"""A scikit-learn scorer of forecasts at a fixed lead."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skode._checks import check_choice
from skode.adapters._pipelines import last_step, predict_array
from skode.base._regressor import BaseTimeRegressor
from skode.data._columns import TargetColumns
from skode.data._times import Span
from skode.forecasting._protocol import PredictArgs

_POWERS = {"mae": 1, "rmse": 2}


def rolling_scorer(lead: Span, metric: str = "mae") -> "RollingScorer":
    """A scikit-learn scorer of the error at one lead, over a test fold of any length.

    Each row is forecast from the targets at least `lead` before it, those of the test fold
    included. The score is the negative error on the observed values, so that higher is better.
    The values of many series are pooled.

    Parameters
    ----------
    lead : span
    metric : {"mae", "rmse"}
    """
    check_choice("metric", metric, _POWERS)
    if lead is None:
        raise ValueError("lead=None must be a duration such as '24h', or a number.")
    return RollingScorer(lead, metric)


@dataclass(frozen=True)
class RollingScorer:
    """What `rolling_scorer` returns."""

    lead: Span
    metric: str

    def __call__(self, estimator: Any, X: Any, y: Any) -> float:
        if not isinstance(last_step(estimator), BaseTimeRegressor):
            raise TypeError(
                f"rolling_scorer needs a regressor that takes `observed` and `lead`, but got "
                f"{type(last_step(estimator)).__name__}. Wrap a forecaster in as_regressor."
            )
        forecast = predict_array(estimator, PredictArgs(X, y, self.lead))
        _, actual = TargetColumns.fit(y, len(forecast))
        power = _POWERS[self.metric]
        return -float(np.mean(np.nanmean(np.abs(forecast - actual) ** power, 0) ** (1 / power)))
