"""What the latent ODE forecasters share: times on both sides, whole paths, and pretraining."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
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
from skode.forecasting._predictor import WindowPredictor
from skode.forecasting._protocol import PredictArgs
from skode.forecasting.windows._params import WindowParams
from skode.forecasting.windows._training_data import TrainingData
from skode.models.latent_ode._bidirectional import BidirectionalPredictor
from skode.training._trainer import seeded
from skode.training._window_net import WindowNet

Learn = Callable[[TrainingData], WindowNet]


@dataclass(frozen=True, eq=False)
class Pretrained:
    """What `pretrain` leaves. sktime carries it through `fit` and `clone`."""

    table: SktimeData  # whose series are numbered from zero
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
    pretrained_: Pretrained

    def sample(
        self, fh: Any = None, X: Any = None, n_samples: int = 100, random_state: int | None = None
    ) -> pd.DataFrame:
        """Draw whole paths, whose values at each time follow `predict_quantiles`.

        The frame is indexed by `sample` and then as that of `predict`, and has a column per target.
        Series are drawn independently. Without a `random_state` the draws follow the forecaster's.
        """
        self.check_is_fitted()
        check_count("n_samples", n_samples)
        rows, model = self._roster.index(self._times(self._check_fh(fh))), self._two_way.forward
        question = self._question(self._query(rows, self._check_X(X)[0]))
        rng = np.random.default_rng(
            seed_of(self.random_state if random_state is None else random_state)
        )
        times = question.future.time.reshape(len(self._roster), -1)
        draws = np.concatenate(model.dependence.draw(times, n_samples, rng))
        paths = model.calibration.quantiles(self._two_way.estimate(question), draws)
        repeated = rows[np.tile(np.arange(len(rows)), n_samples)]
        index = pd.MultiIndex.from_arrays(
            [
                pd.RangeIndex(n_samples, name="sample").repeat(len(rows)),
                *map(repeated.get_level_values, range(rows.nlevels)),
            ]
        )
        return pd.DataFrame(np.moveaxis(paths, -1, 0).reshape(len(index), -1), index, self._columns)

    def _pretrain(
        self, y: pd.DataFrame, X: pd.DataFrame | None = None, fh: ForecastingHorizon | None = None
    ) -> Self:
        if hasattr(self, "pretrained_"):
            self._join_pretrained(y, X, fh)
        else:
            self._meet(y, PanelIndex.of(y.index).numbered(0))
            self._known = SktimeData.of(
                self._roster.for_model(y, "y"), self._roster.for_model(X, "X")
            )
            self._horizon = self._horizon_of(fh)
        self._refit()
        n_series = len(self._known.y.index.unique(0))
        self.pretrained_ = Pretrained(self._known, n_series, self._horizon, self._two_way)
        return self

    def _fit(self, y: pd.DataFrame, X: pd.DataFrame | None, fh: ForecastingHorizon | None) -> Self:
        if not hasattr(self, "pretrained_"):
            return super()._fit(y, X, fh)
        self._join_pretrained(y, X, fh)
        self._adopt(self.pretrained_.model)
        return self

    def _join_pretrained(
        self, y: pd.DataFrame, X: pd.DataFrame | None, fh: ForecastingHorizon | None
    ) -> None:
        """Take the series as new ones, whatever their labels, so that no later value leaks in."""
        earlier = self.pretrained_
        if X is not None and X.shape[1] and not earlier.table.X.shape[1]:
            raise ValueError(
                f"X has the columns {listing(X.columns)}, but pretrain was given no X. Pass "
                "covariates to both, or to neither."
            )
        if set(y.columns) == set(earlier.table.y.columns):
            y = y[earlier.table.y.columns]
        self._meet(y, PanelIndex.of(y.index).numbered(earlier.n_series))
        self._known = earlier.table
        self._fresh = self._read(y, X, self._roster)
        self._known = earlier.table.merged(self._fresh)
        self._horizon = earlier.horizon or self._horizon_of(fh)

    def _fit_two_way(
        self, schema: Schema, rows: Rows, request: WindowParams, learn: Learn
    ) -> WindowPredictor:
        fit = functools.partial(_fit, learn, seed_of(self.random_state), schema)
        forward = fit(request, rows)
        self._adopt(
            BidirectionalPredictor(forward, functools.partial(fit, replace(request, direction=-1)))
        )
        return forward

    def _adopt(self, model: BidirectionalPredictor) -> None:
        """Set all that tells of a fitted model."""
        self._two_way, forward = model, model.forward
        self._core = forward
        self.horizon_, self.periods_ = forward.horizon, forward.periods
        self.net_, self.history_ = forward.model.net, forward.model.net.history

    def _question(self, query: PredictArgs) -> PredictionInput:
        return query.question(self._core.schema, type(self).__name__)

    def _answer(self, query: PredictArgs) -> np.ndarray:
        estimate = self._two_way.estimate(self._question(query))
        if query.probabilities is None:
            return estimate.point
        return self._two_way.forward.calibration.quantiles(estimate, query.probabilities)


def _fit(
    learn: Learn, seed: int, schema: Schema, request: WindowParams, rows: Rows
) -> WindowPredictor:
    with seeded(seed):
        return WindowPredictor.fit(schema, rows, request, learn, seed)
