"""What the latent ODE's sktime forecasters share: backcasts, samples, explanations, pretraining."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from skode._checks import check_count, listing
from skode._random import seed_of
from skode.base._forecaster import BasePredictorForecaster
from skode.base._panel_index import PanelIndex
from skode.base._sktime_data import SktimeData
from skode.data._rows import Rows
from skode.data._schema import PredictionInput, Schema
from skode.forecasting._protocol import PredictArgs, Predictor
from skode.forecasting.explanation._explanation import explain
from skode.forecasting.windows._params import WindowParams
from skode.models.latent_ode._bidirectional import BidirectionalPredictor
from skode.models.latent_ode._config import LatentODEConfig


@dataclass(frozen=True, eq=False)
class PretrainingState:
    """What `pretrain` leaves. sktime carries it through `fit` and `clone`."""

    data: SktimeData  # whose series are numbered from zero
    n_series: int
    horizon: float | None
    model: BidirectionalPredictor


class BaseLatentODEForecaster(BasePredictorForecaster):
    _tags: ClassVar[dict[str, Any]] = {
        "capability:pretrain": True,
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }

    random_state: int | np.random.RandomState | None
    pretrained_: PretrainingState

    def sample(
        self, fh: Any = None, X: Any = None, n_samples: int = 100, random_state: int | None = None
    ) -> pd.DataFrame:
        """Draw sample paths, whose values at each time follow `predict_quantiles`.

        The frame is indexed by `sample` and then as that of `predict`, and has a column per target.
        Series are drawn independently. Without a `random_state` the draws follow the forecaster's.
        """
        self.check_is_fitted()
        check_count("n_samples", n_samples)
        rows, model = (
            self._panel_index.index(self._times(self._check_fh(fh))),
            self._bidirectional.forward,
        )
        inputs = self._parse(self._predict_args(rows, self._check_X_y(X=X)[0]))
        rng = np.random.default_rng(
            seed_of(self.random_state if random_state is None else random_state)
        )
        times = inputs.future.time.reshape(len(self._panel_index), -1)
        draws = np.concatenate(model.copula.draw(times, n_samples, rng))
        paths = self._bidirectional.predict(inputs, draws)
        repeated = rows[np.tile(np.arange(len(rows)), n_samples)]
        index = pd.MultiIndex.from_arrays(
            [
                pd.RangeIndex(n_samples, name="sample").repeat(len(rows)),
                *map(repeated.get_level_values, range(rows.nlevels)),
            ]
        )
        return pd.DataFrame(np.moveaxis(paths, -1, 0).reshape(len(index), -1), index, self._columns)

    def explain(self, fh: Any = None, X: Any = None) -> pd.DataFrame:
        """Split each forecast into parts, in the target's units, that add up to `predict`.

        The frame has the index of `predict`, and the columns of `LatentODERegressor.explain`. With
        a time within or before the data it has `backcast` too, which is what the later values add.
        """
        self.check_is_fitted()
        rows = self._panel_index.index(self._times(self._check_fh(fh)))
        inputs = self._parse(self._predict_args(rows, self._check_X_y(X=X)[0]))
        model = self._bidirectional
        explanation = explain(model.forward, inputs, None)
        if (backcast := model.predict(inputs, None) - model.forward.forecast(inputs)).any():
            explanation = explanation.with_part("backcast", backcast)
        return explanation.frame(rows, self._columns)

    def _pretrain(
        self, y: pd.DataFrame, X: pd.DataFrame | None = None, fh: ForecastingHorizon | None = None
    ) -> Self:
        if hasattr(self, "pretrained_"):
            self._join_pretrained(y, X, fh)
        else:
            self._remember_index(y, PanelIndex.of(y.index).numbered(0))
            self._data = SktimeData.of(
                self._panel_index.for_model(y, "y"), self._panel_index.for_model(X, "X")
            )
            self._horizon = self._horizon_of(fh)
        self._refit()
        n_series = len(self._data.y.index.unique(0))
        self.pretrained_ = PretrainingState(
            self._data, n_series, self._horizon, self._bidirectional
        )
        return self

    def _fit(self, y: pd.DataFrame, X: pd.DataFrame | None, fh: ForecastingHorizon | None) -> Self:
        if not hasattr(self, "pretrained_"):
            return super()._fit(y, X, fh)
        self._join_pretrained(y, X, fh)
        self._set_fitted(self.pretrained_.model)
        return self

    def _join_pretrained(
        self, y: pd.DataFrame, X: pd.DataFrame | None, fh: ForecastingHorizon | None
    ) -> None:
        """Take the series as new ones, whatever their labels, so that no later value leaks in."""
        earlier = self.pretrained_
        if X is not None and X.shape[1] and not earlier.data.X.shape[1]:
            raise ValueError(
                f"X has the columns {listing(X.columns)}, but pretrain was given no X. Pass "
                "covariates to both, or to neither."
            )
        if set(y.columns) == set(earlier.data.y.columns):
            y = y[earlier.data.y.columns]
        self._remember_index(y, PanelIndex.of(y.index).numbered(earlier.n_series))
        self._data = earlier.data
        self._new_data = self._read(y, X, self._panel_index)
        self._data = earlier.data.merged(self._new_data)
        self._horizon = earlier.horizon or self._horizon_of(fh)

    def _fit_bidirectional(
        self, schema: Schema, rows: Rows, params: WindowParams, config: LatentODEConfig
    ) -> Predictor:
        seed = seed_of(self.random_state)
        forward = config.fit(schema, rows, params, seed)
        self._set_fitted(
            BidirectionalPredictor(forward, config, params, seed, config.solves_backwards)
        )
        return forward

    def _set_fitted(self, model: BidirectionalPredictor) -> None:
        self._bidirectional, forward = model, model.forward
        self._predictor = forward
        self.horizon_, self.periods_ = forward.horizon, forward.periods
        self.net_, self.history_ = forward.model, forward.model.history

    def _parse(self, args: PredictArgs) -> PredictionInput:
        return args.parse(self._predictor.schema, type(self).__name__)

    def _predict_array(self, args: PredictArgs) -> np.ndarray:
        return self._bidirectional.predict(self._parse(args), args.probabilities)
