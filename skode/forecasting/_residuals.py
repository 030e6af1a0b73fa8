"""A trained model's residuals on its own history, from which its intervals are calibrated."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skode.forecasting._copula import GaussianCopula
from skode.forecasting._recursive import MAX_ROLLOUTS, WindowModel, recursive_forecast
from skode.forecasting.windows._builder import WindowBuilder
from skode.forecasting.windows._instances import Instances
from skode.forecasting.windows._spec import WindowSpec
from skode.forecasting.windows._training_data import TrainingData
from skode.stats._calibration import Calibration

_IN_SAMPLE_SHAPE = (96, 16 * MAX_ROLLOUTS)
_SMALLEST_ERROR = 1e-9
_POWERS = np.linspace(1, 0, 11)


@dataclass(frozen=True)
class Residuals:
    """The errors of a model's forecasts of known targets."""

    window: np.ndarray  # (forecasts,), rising
    lead: np.ndarray  # (forecasts,)
    error: np.ndarray  # (forecasts, targets), NaN for none
    scale: np.ndarray  # (forecasts, targets), as the model predicted it
    unit: np.ndarray  # (forecasts, targets), that of the model's own outputs

    @classmethod
    def of(cls, model: WindowModel, spec: WindowSpec, instances: Instances) -> Self:
        window, slot = np.nonzero(~np.isnan(instances.targets).all(-1))
        at = instances.at[window, slot]
        forecast = recursive_forecast(model, spec, instances.origins, window, at)
        error = instances.targets[window, slot] - forecast.point
        lead = at - instances.origins.last_known[window]
        unit = WindowBuilder(spec, instances.origins).scale[window, 0]
        return cls(window, lead, error, forecast.scale, unit)

    def with_scale_power(self, power: float) -> Self:
        return replace(self, scale=self.unit * (self.scale / self.unit) ** power)

    def laplace_loss(self, rows: np.ndarray | slice) -> float:
        """The negative log-likelihood of those rows, under each target's best factor on `scale`."""
        ratio = np.abs(self.error[rows] / self.scale[rows])
        log_scale = np.log(self.scale[rows] * (_mean(ratio) + _SMALLEST_ERROR))
        return float(log_scale[~np.isnan(ratio)].sum())


def calibrate(
    model: WindowModel, data: TrainingData, long_range_mae: np.ndarray, linear_cv_error: float
) -> tuple[float, Calibration, np.ndarray, GaussianCopula]:
    """The `scale_power`, the first rollout's calibration, each rollout's MAE, and their copula."""
    spec, length = data.spec, data.spec.prediction_length
    instances = Instances.sample(data.history, MAX_ROLLOUTS * length, _IN_SAMPLE_SHAPE, data.rng)
    seen, unseen = (Residuals.of(model, spec, part) for part in (instances, data.validation))
    rollout = spec.rollout_of(seen.lead)
    power = _scale_power(seen, rollout == 0, unseen)
    seen, unseen = seen.with_scale_power(power), unseen.with_scale_power(power)
    mae = np.stack([_mean(np.abs(seen.error[rollout == k])) for k in range(MAX_ROLLOUTS)])
    # In-sample errors are too small, the more so the fewer rows there are.
    optimism = 1.2 + 3 / np.sqrt(len(data.history.observed))
    seen_ratio = _mean(np.abs(seen.error / seen.scale)[rollout == 0])
    prior = optimism * np.where(
        np.isnan(seen_ratio), long_range_mae / spec.target_scale, seen_ratio
    )
    # Short validation blocks understate the error too, so the ridge's CV error is a floor.
    prior = np.fmax(prior, linear_cv_error * spec.target_scale / _mean(seen.scale))
    calibration = Calibration.fit(
        unseen.lead,
        unseen.error / unseen.scale,
        prior,
        data.n_validation,
        centred=not spec.fits_mean,
    )
    mae *= np.fmin(np.fmax(_mean(np.abs(unseen.error)) / (mae[0] + _SMALLEST_ERROR), 1), optimism)
    is_late = (rollout == 0) & (seen.lead > 0.7 * length)
    mae[0] = np.fmax(mae[0], calibration.scale_by_lead[-1] * _mean(seen.scale[is_late]))
    mae = np.fmax(np.where(np.isnan(mae), long_range_mae, mae), _SMALLEST_ERROR)
    is_early = seen.lead <= max(2 * length, 8)
    copula = GaussianCopula.fit(seen.window[is_early], seen.lead[is_early], seen.error[is_early])
    return power, calibration, np.maximum.accumulate(mae), copula


def _scale_power(seen: Residuals, is_direct: np.ndarray, unseen: Residuals) -> float:
    """The power of the predicted scale under which the errors are most likely.

    After few training steps that scale can vary fifty-fold where the errors do not vary at all.
    """
    losses = [
        seen.with_scale_power(power).laplace_loss(is_direct)
        + unseen.with_scale_power(power).laplace_loss(slice(None))
        for power in _POWERS
    ]
    return float(_POWERS[np.argmin(losses)])


def _mean(values: np.ndarray) -> np.ndarray:
    """The mean of each column's values, or NaN if it has none."""
    count = np.sum(~np.isnan(values), 0)
    return np.nansum(values, 0) / np.where(count, count, np.nan)
