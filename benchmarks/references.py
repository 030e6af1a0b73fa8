"""The references on an hourly grid: naive forecasts, and a CatBoost with many lag features."""

import numpy as np
from catboost import CatBoostRegressor

from benchmarks.tasks import Task

_WEEK = 168


def naive_forecasts(task: Task, origins: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    """The last value, and the values a day and a week before. Origins are the last known rows."""
    known = task.y.ffill().bfill().to_numpy()
    return [np.broadcast_to(known[origins], rows.shape), known[rows - 24], known[rows - _WEEK]]


def boosted_trees(seed: int = 0) -> CatBoostRegressor:
    return CatBoostRegressor(
        iterations=2000,
        depth=6,
        loss_function="MAE",
        learning_rate=0.06,
        random_seed=seed,
        thread_count=1,
        verbose=0,
        allow_writing_files=False,
    )


class BoostedReference:
    """One model for all the leads, of the target minus the last day's mean."""

    def __init__(self, task: Task, leads: np.ndarray, stride: int) -> None:
        self.task, self.leads = task, leads
        self.level = task.y.rolling(24, min_periods=1).mean().ffill().bfill().to_numpy()
        origins = np.arange(_WEEK, task.first - leads.max() - 1, stride)
        deviation = task.y.to_numpy()[origins[:, None] + leads] - self.level[origins, None]
        known = ~np.isnan(deviation.ravel())
        self.trees = boosted_trees().fit(self._features(origins)[known], deviation.ravel()[known])

    def predict(self, origins: np.ndarray) -> np.ndarray:
        deviation = self.trees.predict(self._features(origins)).reshape(len(origins), -1)
        return self.level[origins, None] + deviation

    def _features(self, origins: np.ndarray) -> np.ndarray:
        y, times = self.task.y, self.task.y.index
        raw, filled = y.to_numpy(), y.ffill().bfill().to_numpy()
        covariates = self.task.X.interpolate(limit_direction="both").to_numpy(float)
        origin, future = origins.repeat(len(self.leads)), (origins[:, None] + self.leads).ravel()
        values = [
            filled[origin],
            *(raw[origin - back] for back in (0, 1, 2, 3, 24, _WEEK)),
            *(series[future - lag] for series in (filled, raw) for lag in (24, 48, _WEEK)),
            *(filled[origin] + filled[future - lag] - filled[origin - lag] for lag in (24, _WEEK)),
        ]
        return np.column_stack(
            [
                future - origin,
                *(part[future] for part in (times.hour, times.day_of_week, times.day_of_year)),
                self.level[origin],
                *(value - self.level[origin] for value in values),
                *(covariates[future - lag] for lag in (0, 1, 3, 24, _WEEK)),
                covariates[origin],
                covariates[future] - covariates[future - 24],
            ]
        )
