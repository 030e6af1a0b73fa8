"""as_forecaster."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from skode.adapters._pipelines import last_step, predict_array, prepared_clone
from skode.base._forecaster import BasePanelForecaster
from skode.base._regressor import BaseTimeRegressor
from skode.data._times import Span
from skode.forecasting._protocol import PredictArgs


def as_forecaster(regressor: Any) -> "RegressorAsForecaster":
    """A time-aware regressor, or a Pipeline that ends in one, as an sktime forecaster.

    Parameters are reached with the prefix `regressor__`. A regressor without a `horizon` takes
    that of the `fh` in `fit`. A time within the data is predicted as the regressor would.

    Examples
    --------
    >>> from skode import LatentODERegressor
    >>> as_forecaster(LatentODERegressor()).set_params(regressor__latent_dim=8).regressor
    LatentODERegressor(latent_dim=8)
    """
    if not isinstance(last_step(regressor), BaseTimeRegressor):
        raise TypeError(
            f"as_forecaster needs a regressor that knows time, such as LatentODERegressor, but "
            f"got {type(last_step(regressor)).__name__}. For others, use sktime's make_reduction."
        )
    return RegressorAsForecaster(regressor)


class RegressorAsForecaster(BasePanelForecaster):
    """What `as_forecaster` returns. The fitted clone of `regressor` is `regressor_`.

    Parameters
    ----------
    regressor : a time-aware regressor, or a Pipeline that ends in one

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skode import LatentODERegressor, as_forecaster
    >>> forecaster = as_forecaster(LatentODERegressor(max_epochs=2))
    >>> forecaster.fit(load_airline(), fh=[1, 2, 3]).predict().shape
    (3,)
    """

    # sktime keeps "derandomized" for an estimator with a `random_state` of its own.
    _tags: ClassVar[dict[str, Any]] = {"property:randomness": "stochastic"}

    def __init__(self, regressor: Any) -> None:
        self.regressor = regressor
        super().__init__()

    def _fit_table(self, X: pd.DataFrame, y: pd.DataFrame, horizon: Span | None) -> None:
        target = y.iloc[:, 0] if y.shape[1] == 1 else y
        self.regressor_ = prepared_clone(self.regressor, horizon).fit(X, target)

    def _predict_array(self, args: PredictArgs) -> np.ndarray:
        return predict_array(self.regressor_, args)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        from skode.models.latent_ode._regressor import LatentODERegressor

        small: dict[str, Any] = {"context": 3, "periods": (), "latent_dim": 2, "hidden_dim": 4}
        return [
            {"regressor": LatentODERegressor(horizon, max_epochs=epochs, random_state=0, **small)}
            for horizon, epochs in ((24, 1), (30, 0))
        ]
