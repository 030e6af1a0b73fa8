"""CatBoost."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from catboost import CatBoostRegressor, Pool

from skode._checks import check_count, check_positive
from skode._random import seed_of
from skode.base._forecaster import BasePredictorForecaster
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.data._times import Span
from skode.data._windows import Windows
from skode.forecasting._predictor import WindowPredictor
from skode.forecasting._protocol import Predictor
from skode.forecasting.windows._linear import LinearWeights
from skode.forecasting.windows._params import WindowParams
from skode.forecasting.windows._training_data import TrainingData
from skode.stats._calibration import PointAndScale

_MAX_ROWS, _N_LEADS = 90_000, 6
_COVARIATE_LAGS = np.array([1, 3])  # in grid steps
_PATIENCE = 100


class CatBoost(BasePredictorForecaster):
    """Gradient-boosted trees of the absolute error, with one model for all leads of each target.

    Their features are the lead, the calendar, the covariates now and just before, the target
    and the covariates in earlier seasons, the latest values, and a linear forecast from all those.

    Parameters
    ----------
    horizon, context, periods, holidays, past_covariates, random_state
        As in `ODELSTMForecaster`.
    iterations : int
        The most trees to grow. Growing stops early when it no longer helps on held-out rows.
    depth, learning_rate, thread_count
        CatBoost's.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skode.baselines import CatBoost
    >>> CatBoost(iterations=50).fit(load_airline()).predict_interval([1, 2, 3]).shape
    (3, 2)
    """

    _tags: ClassVar[dict[str, Any]] = {
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }

    def __init__(
        self,
        horizon: Span | None = None,
        *,
        context: Span | None = None,
        periods: Span | Sequence[Span] | None = None,
        holidays: str | None = None,
        past_covariates: Hashable | Sequence[Hashable] | None = None,
        iterations: int = 2000,
        depth: int = 6,
        learning_rate: float = 0.06,
        thread_count: int = 1,
        random_state: int | None = 0,
    ) -> None:
        self.horizon = horizon
        self.context = context
        self.periods = periods
        self.holidays = holidays
        self.past_covariates = past_covariates
        self.iterations = iterations
        self.depth = depth
        self.learning_rate = learning_rate
        self.thread_count = thread_count
        self.random_state = random_state
        super().__init__()

    def _fit_predictor(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor:
        check_count("iterations", self.iterations)
        check_count("depth", self.depth)
        check_positive("learning_rate", self.learning_rate)
        params = WindowParams.of(self, horizon)
        return WindowPredictor.fit(schema, rows, params, self._train, seed_of(self.random_state))

    def _train(self, data: TrainingData) -> "TreeModel":
        sample = data.sample((_MAX_ROWS // min(_N_LEADS, data.spec.prediction_length), _N_LEADS))
        linear = data.fit_linear(absolute=True)
        training, validation = (
            _pools(linear, *part.windows(data.spec)) for part in (sample, data.validation)
        )
        pools = zip(training, validation, strict=True)
        trees = [self._grow(*pair, int(data.rng.integers(2**31))) for pair in pools]
        return TreeModel(linear, trees)

    def _grow(
        self, training: Pool | None, validation: Pool | None, seed: int
    ) -> CatBoostRegressor | None:
        if training is None:
            return None
        trees = CatBoostRegressor(
            iterations=self.iterations,
            depth=self.depth,
            learning_rate=self.learning_rate,
            loss_function="MAE",
            rsm=0.5,
            border_count=128,
            random_seed=seed,
            thread_count=self.thread_count,
            verbose=0,
            allow_writing_files=False,
        )
        return trees.fit(training, eval_set=validation, early_stopping_rounds=_PATIENCE)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        tiny = {"horizon": 24, "context": 3, "periods": (), "depth": 2}
        return [tiny | {"iterations": 2}, tiny | {"iterations": 1, "learning_rate": 0.5}]


@dataclass(frozen=True)
class TreeModel:
    """Trees for each target. One that had nothing to learn from keeps the ridge forecast."""

    linear: LinearWeights
    trees: list[CatBoostRegressor | None]

    def predict_windows(self, windows: Windows[np.ndarray]) -> PointAndScale:
        features, point = _features(self.linear, windows), self.linear.forecast(windows)
        for k, trees in enumerate(self.trees):
            if trees is not None:
                rows = features.reshape(-1, features.shape[-1])
                point[..., k] = trees.predict(rows, thread_count=1).reshape(point.shape[:2])
        return PointAndScale(point, np.ones_like(point))


def _features(linear: LinearWeights, windows: Windows[np.ndarray]) -> np.ndarray:
    """(windows, leads, features)"""
    n_windows, n_leads = windows.lead.shape
    parts = windows.past_feat["covariates"][:, -1:], windows.future_feat_grid["covariates"]
    covariates = np.concatenate(parts, 1)
    steps = (windows.lead.astype(int)[..., None] - _COVARIATE_LAGS).clip(0, covariates.shape[1] - 1)
    lagged = covariates[np.arange(n_windows)[:, None, None], steps]
    blocks = [
        windows.lead[..., None],
        windows.future_feat.values,
        *np.moveaxis(lagged, 2, 0),
        windows.origin_feat.values[:, None].repeat(n_leads, 1),
        linear.forecast(windows),
    ]
    return np.concatenate(blocks, -1, dtype=np.float32)


def _pools(
    linear: LinearWeights, windows: Windows[np.ndarray], targets: np.ndarray
) -> list[Pool | None]:
    """A pool for each target, or None where there is nothing to learn from."""
    features, pools = _features(linear, windows), []
    for target in np.moveaxis(targets, -1, 0):
        x, y = features[~np.isnan(target)], target[~np.isnan(target)]
        pools.append(Pool(x, y) if len(y) and np.ptp(y) and np.ptp(x, 0).any() else None)
    return pools
