"""The methods of a scikit-learn regressor that forecasts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skode._checks import as_list, check_probability
from skode.base._scoring import masked_r2
from skode.data._columns import TargetColumns
from skode.data._times import Span
from skode.forecasting._protocol import PredictArgs, Predictor


class BaseTimeRegressor(RegressorMixin, BaseEstimator):
    """A regressor whose rows are times, and whose forecasts have quantiles."""

    _predictor: Predictor

    def predict(self, X: Any, observed: Any = None, lead: Span | None = None) -> np.ndarray:
        """Forecast each row of X from the targets known strictly before it.

        Parameters
        ----------
        X : frame or array with the columns of `fit`
        observed : targets like `y`, optional
            New observations, with NaN for unknown. They replace those of `fit` at the same times,
            and nothing is refitted. If the time is in the index they may have any times; otherwise
            they are matched to the rows of X by label, or for arrays by position.
        lead : span, optional
            Use only the targets that lie at least this much before each row.

        Returns
        -------
        array of shape (rows,) or (rows, targets), in the order of X
        """
        point = self._predict_array(PredictArgs(X, observed, lead))
        return self._targets.shaped(point)

    def predict_interval(
        self, X: Any, coverage: float = 0.9, observed: Any = None, lead: Span | None = None
    ) -> pd.DataFrame:
        """The central interval that should hold the share `coverage` of the targets.

        The frame has the index of X and the columns `lower` and `upper`, under the target's name
        if there are several. `observed` and `lead` are those of `predict`.
        """
        check_probability("coverage", coverage)
        tails = [(1 - coverage) / 2, (1 + coverage) / 2]
        return self._quantile_frame(X, tails, ["lower", "upper"], observed, lead)

    def predict_quantiles(
        self,
        X: Any,
        quantiles: Sequence[float] = (0.05, 0.5, 0.95),
        observed: Any = None,
        lead: Span | None = None,
    ) -> pd.DataFrame:
        """A column per quantile, under the target's name if there are several.

        The frame has the index of X. `observed` and `lead` are those of `predict`.
        """
        probabilities = as_list(quantiles)
        for probability in probabilities or [quantiles]:
            check_probability("quantiles", probability)
        return self._quantile_frame(X, probabilities, probabilities, observed, lead)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R^2 of `predict(X)` on the values that y has. y is never used as history."""
        forecast = self.predict(X)
        return masked_r2(self._targets.read(y, "y"), forecast, sample_weight)

    def _quantile_frame(
        self, X: Any, probabilities: list[float], labels: list[Any], observed: Any, lead: Any
    ) -> pd.DataFrame:
        values = self._predict_array(PredictArgs(X, observed, lead, np.array(probabilities, float)))
        return self._labelled(values, X, labels)

    def _labelled(self, values: np.ndarray, X: Any, labels: list[Any]) -> pd.DataFrame:
        """(rows, targets, labels) as a frame with the index of X."""
        names = self._targets.names
        columns = labels if len(names) == 1 else pd.MultiIndex.from_product([names, labels])
        index = X.index if isinstance(X, pd.DataFrame | pd.Series) else None
        return pd.DataFrame(values.reshape(len(values), -1), index, columns)

    @property
    def _targets(self) -> TargetColumns:
        return self._predictor.schema.targets

    @property
    def _name(self) -> str:
        """In messages."""
        return type(self).__name__

    def _predict_array(self, args: PredictArgs) -> np.ndarray:
        check_is_fitted(self)
        return args.run(self._predictor, self._name)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.target_tags.multi_output = True
        return tags
