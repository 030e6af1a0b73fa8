"""Try a trained model on its own history, to learn how large its errors are."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skode.forecasting._copula import GaussianCopula
from skode.forecasting._long_range import LongRangeModel
from skode.forecasting._recursive import MAX_HORIZONS, WindowModel, roll
from skode.forecasting.windows._instances import Instances
from skode.forecasting.windows._training_data import TrainingData
from skode.stats._calibration import Calibration

_ROLLED_SHAPE = (96, 16 * MAX_HORIZONS)
_SMALLEST_ERROR = 1e-9


@dataclass(frozen=True)
class Residuals:
    window: np.ndarray  # (forecasts,), rising
    lead: np.ndarray  # (forecasts,)
    error: np.ndarray  # (forecasts, targets), NaN for none
    spread: np.ndarray  # (forecasts, targets)

    @classmethod
    def run(cls, model: WindowModel, course: TrainingData, pairs: Instances) -> Self:
        window, query = np.nonzero(~np.isnan(pairs.targets).all(-1))
        at = pairs.at[window, query]
        estimate = roll(model, course.design, pairs.origins, window, at)
        error = pairs.targets[window, query] - estimate.point
        return cls(window, at - pairs.origins.last_known[window], error, estimate.scale)


def calibrate(
    model: WindowModel, course: TrainingData, distant: LongRangeModel, linear_error: float
) -> tuple[Calibration, np.ndarray, GaussianCopula]:
    """The first reach's calibration, each rolled reach's mean absolute error, and their ties."""
    design, n_rows = course.design, len(course.history.observed)
    reach = MAX_HORIZONS * design.reach.span
    pairs = Instances.draw(course.history, np.ones(n_rows, bool), reach, _ROLLED_SHAPE, course.rng)
    seen, unseen = (Residuals.run(model, course, part) for part in (pairs, course.held_out_pairs))
    horizon = design.horizon_of(seen.lead)
    sizes = np.stack([_mean(np.abs(seen.error[horizon == k])) for k in range(MAX_HORIZONS)])

    # Errors on rows that training saw are too small, the more so the fewer there were.
    optimism = 1.2 + 3 / np.sqrt(n_rows)
    seen_width = _mean(np.abs(seen.error / seen.spread)[horizon == 0])
    fallback = optimism * np.where(np.isnan(seen_width), distant.spread / design.unit, seen_width)
    # A few short blocks are too easy as well. The linear forecast was tried on long ones.
    fallback = np.fmax(fallback, linear_error * design.unit / _mean(seen.spread))
    n_unseen = int(course.held_out.sum())
    calibration = Calibration.fit(unseen.lead, unseen.error / unseen.spread, fallback, n_unseen)

    sizes *= np.fmin(
        np.fmax(_mean(np.abs(unseen.error)) / (sizes[0] + _SMALLEST_ERROR), 1), optimism
    )
    late = (horizon == 0) & (seen.lead > 0.7 * design.reach.span)
    sizes[0] = np.fmax(sizes[0], calibration.width[-1] * _mean(seen.spread[late]))
    growth = np.fmax(np.where(np.isnan(sizes), distant.spread, sizes), _SMALLEST_ERROR)
    early = seen.lead <= max(2 * design.reach.span, 8)
    dependence = GaussianCopula.fit(seen.window[early], seen.lead[early], seen.error[early])
    return calibration, np.maximum.accumulate(growth), dependence


def _mean(values: np.ndarray) -> np.ndarray:
    """The mean of each column's values, or NaN if it has none."""
    count = np.sum(~np.isnan(values), 0)
    return np.nansum(values, 0) / np.where(count, count, np.nan)
