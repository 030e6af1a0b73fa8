"""The quantiles of an ensemble's members, and the forecast that mixes them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skode.forecasting._mixture import MemberErrors, Mixture, history_weight
from skode.forecasting._recursive import EnsembleModel, map_windows, recursive_forecast
from skode.forecasting.windows._builder import WindowBuilder
from skode.forecasting.windows._history import Origins
from skode.forecasting.windows._spec import WindowSpec
from skode.forecasting.windows._training_data import TrainingData
from skode.stats._calibration import Calibration, PointAndScale
from skode.stats._quantiles import MEDIAN, QUANTILE_LEVELS, interpolate_quantiles


@dataclass(frozen=True)
class MixedForecast:
    """The forecasts of all members for some rows, in one set of units."""

    first: PointAndScale
    others: np.ndarray  # (rows, targets, members after the first, levels)
    weights: np.ndarray  # (rows, targets, members), which add up to one

    @classmethod
    def of_one(cls, first: PointAndScale) -> Self:
        shape = first.point.shape
        return cls(first, np.empty((*shape, 0, len(QUANTILE_LEVELS))), np.ones((*shape, 1)))

    def quantiles(
        self,
        calibration: Calibration,
        probabilities: np.ndarray,
        bounded: Callable[[np.ndarray], np.ndarray],
    ) -> np.ndarray:
        """(rows, targets, n). A member is bounded first, as it is not trained beyond a floor."""
        first = calibration.quantiles(self.first, probabilities)
        if not self.others.size:
            return bounded(first)
        others = interpolate_quantiles(self.others, probabilities[..., None, :])
        members = np.concatenate([first[:, :, None], others], 2)
        members = bounded(members.reshape(*members.shape[:2], -1)).reshape(members.shape)
        return bounded(np.einsum("rtm,rtmn->rtn", self.weights, members))


def widened(quantiles: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """(..., levels), each further from its median by a factor, (...)."""
    median = quantiles[..., MEDIAN, None]
    return median + factor[..., None] * (quantiles - median)


def memory_quantiles(
    model: EnsembleModel, spec: WindowSpec, origins: Origins, origin_of: np.ndarray, at: np.ndarray
) -> np.ndarray:
    """(times, targets, members, levels), in the units of the origins that `origin_of` gives."""

    def forecast(builder: WindowBuilder, times: np.ndarray) -> np.ndarray:
        every_lead = np.indices(times.shape)[1]
        windows = replace(builder.build(times, n_past=0), memory=builder.memory(times, every_lead))
        level, scale = (part[..., None, None] for part in (builder.level, builder.scale))
        return level + scale * model.predict_members(windows)

    order = np.argsort(origin_of, kind="stable")
    return map_windows(forecast, spec, origins, origin_of[order], at[order])[np.argsort(order)]


def all_members(calibration: Calibration, first: PointAndScale, others: np.ndarray) -> np.ndarray:
    """(rows, targets, members, levels)"""
    quantiles = calibration.quantiles(first, np.array(QUANTILE_LEVELS))
    return np.concatenate([quantiles[:, :, None], others], 2)


def fit_mixture(model: object, data: TrainingData, calibration: Calibration) -> Mixture | None:
    """From the members' errors on the validation rows. None for a model of one member."""
    spec, instances, origins = data.spec, data.validation, data.validation.origins
    if spec.memory is None or not isinstance(model, EnsembleModel):
        return None
    window, slot = np.nonzero(~np.isnan(instances.targets).all(-1))
    at = instances.at[window, slot]
    first = recursive_forecast(model, spec, origins, window, at)
    lead = at - origins.last_known[window]
    scale = first.scale * calibration.scale_at(lead)
    others = memory_quantiles(model, spec, origins, window, at)
    errors = MemberErrors.of(
        all_members(calibration, replace(first, scale=scale), others),
        instances.targets[window, slot],
        origins.loc_scale[window, 0].apply(spec.memory.floor),
        history_weight(data.history.observed.count_in_series(origins.series, origins.last_known))[
            window
        ],
    )
    return Mixture.fit(errors, lead, data.n_validation)
