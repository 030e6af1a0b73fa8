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
from skode.forecasting.windows._instances import Examples
from skode.forecasting.windows._linear import LinearWeights
from skode.forecasting.windows._params import WindowParams
from skode.forecasting.windows._training_data import TrainingData
from skode.stats._calibration import PointAndScale

_MAX_ROWS, _QUERIES = 90_000, 6
_KNOTS_BACK = np.array([1, 3])
_PATIENCE = 100


class CatBoost(BasePredictorForecaster):
    """Gradient-boosted trees of the absolute error, with one model for all leads of each target.

    They are well fed: with the lead, the calendar, the covariates now and just before, the target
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

    def _fit_core(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor:
        check_count("iterations", self.iterations)
        check_count("depth", self.depth)
        check_positive("learning_rate", self.learning_rate)
        request = WindowParams.of(self, horizon=horizon if self.horizon is None else self.horizon)
        return WindowPredictor.fit(schema, rows, request, self._learn, seed_of(self.random_state))

    def _learn(self, course: TrainingData) -> "_Trees":
        design = course.design
        pairs = course.draw((_MAX_ROWS // min(_QUERIES, design.reach.span), _QUERIES))
        training, validation = (part.examples(design) for part in (pairs, course.held_out_pairs))
        features = _Features(design.covariate_inputs, course.linear_weights(absolute=True))
        pools = zip(features.pools(training), features.pools(validation), strict=True)
        return _Trees(
            features, [self._grow(*pair, int(course.rng.integers(2**31))) for pair in pools]
        )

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
class _Features:
    covariates: slice
    linear: LinearWeights

    def of(self, windows: Windows[np.ndarray]) -> np.ndarray:
        """(windows, queries, features)"""
        n_windows, n_queries = windows.lead.shape
        # The inputs end the features of the history too, so one slice finds the covariates in both.
        parts = (windows.history[:, -1:, self.covariates], windows.drive[..., self.covariates])
        course = np.concatenate(parts, 1)
        knots = np.clip(windows.lead.astype(int)[..., None] - _KNOTS_BACK, 0, course.shape[1] - 1)
        earlier = course[np.arange(n_windows)[:, None, None], knots]
        blocks = [
            windows.lead[..., None],
            windows.inputs,
            *np.moveaxis(earlier, 2, 0),
            windows.recent[:, None].repeat(n_queries, 1),
            self.linear.forecast(windows),
        ]
        return np.concatenate(blocks, -1, dtype=np.float32)

    def pools(self, examples: Examples) -> list[Pool | None]:
        """A pool for each target, or None where there is nothing to learn from."""
        features = self.of(examples.windows)
        pools = []
        for target in np.moveaxis(examples.target, -1, 0):
            x, y = features[~np.isnan(target)], target[~np.isnan(target)]
            pools.append(Pool(x, y) if len(y) and np.ptp(y) and np.ptp(x, 0).any() else None)
        return pools


@dataclass(frozen=True)
class _Trees:
    features: _Features
    models: list[CatBoostRegressor | None]

    def __call__(self, windows: Windows[np.ndarray]) -> PointAndScale:
        features, mean = self.features.of(windows), self.features.linear.forecast(windows)
        for k, trees in enumerate(self.models):
            if trees is not None:
                rows = features.reshape(-1, features.shape[-1])
                mean[..., k] = trees.predict(rows, thread_count=1).reshape(mean.shape[:2])
        return PointAndScale(mean, np.ones_like(mean))
