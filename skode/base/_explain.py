"""`explain`, for the regressors whose predictor can split its forecasts into parts."""

from typing import Any, Protocol, runtime_checkable

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skode.base._regressor import BaseTimeRegressor
from skode.data._schema import PredictionInput
from skode.data._times import Span
from skode.forecasting._predictor import WindowPredictor
from skode.forecasting._protocol import PredictArgs, Predictor
from skode.forecasting.explanation._explanation import Explanation, explain


@runtime_checkable
class ExplainingPredictor(Protocol):
    def explain(self, inputs: PredictionInput, lead: Span | None) -> Explanation: ...


def explanation_of(predictor: Predictor, args: PredictArgs, owner: str) -> Explanation:
    """`owner` names the estimator in messages."""
    if isinstance(predictor, WindowPredictor):
        return explain(predictor, args.parse(predictor.schema, owner), args.lead)
    if isinstance(predictor, ExplainingPredictor):
        return predictor.explain(args.parse(predictor.schema, owner), args.lead)
    raise TypeError(
        f"{owner} cannot explain its forecasts. Use LatentODERegressor, ODELSTMForecaster, "
        "ProgressiveNODE, or the baselines CatBoost, DNN or LSTM."
    )


class ExplainingRegressor(BaseTimeRegressor):
    def explain(self, X: Any, observed: Any = None, lead: Span | None = None) -> pd.DataFrame:
        """Split each forecast into parts, in the target's units, that add up to `predict`.

        The holidays and the covariates get Shapley values, measured from ordinary days and from
        each covariate's median in `fit`. The arguments are those of `predict`.

        Returns
        -------
        DataFrame
            It has the index of X, and the columns `level`, `recent`, one such as `season 7D` for
            each of `periods_`, `holidays`, and each covariate. They stand under the target's name
            if there are several. `skode.plot_explanation` draws it.
        """
        check_is_fitted(self)
        explanation = explanation_of(self._predictor, PredictArgs(X, observed, lead), self._name)
        index = X.index if isinstance(X, pd.DataFrame | pd.Series) else None
        return explanation.frame(index, self._targets.names)
