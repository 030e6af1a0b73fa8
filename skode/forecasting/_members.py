"""The quantiles of an ensemble's members, and the forecast that mixes them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from skode.data._rows import Rows
from skode.forecasting._mixture import MemberErrors, Mixture, history_weight
from skode.forecasting._recent import RecentRows
from skode.forecasting._recursive import EnsembleModel, WindowModel, map_windows
from skode.forecasting.windows._builder import WindowBuilder
from skode.forecasting.windows._history import Origins, SeriesHistory
from skode.forecasting.windows._spec import TOLERANCE, WindowSpec
from skode.forecasting.windows._training_data import TrainingData
from skode.stats._calibration import Calibration, PointAndScale
from skode.stats._quantiles import MEDIAN, QUANTILE_LEVELS, interpolate_quantiles

_DECILES_AND_MEDIAN = np.array([0.1, 0.5, 0.9])
_DECILES_APART = 2.563  # standard deviations, in a normal distribution
_MAX_DISAGREEMENT = 8.0  # the ratio of the two variances, at which the widths triple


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
        """(rows, targets, n): the members' weighted mean, widened where their medians disagree.

        By the law of total variance, that of the medians would be added to that of the mean. Only
        half is, since each member's width already covers part of its own error.
        """
        if not self.others.size:
            return bounded(calibration.quantiles(self.first, probabilities))
        members = self._members(calibration, _DECILES_AND_MEDIAN, bounded)
        low, median, high = np.einsum("rtm,rtmn->nrt", self.weights, members)
        between = np.sum(self.weights * (members[..., 1] - median[..., None]) ** 2, -1)
        within = ((high - low) / _DECILES_APART) ** 2
        ratio = np.divide(between / 2, within, out=np.zeros_like(within), where=within > 0)
        members = self._members(calibration, probabilities, bounded)
        mean = np.einsum("rtm,rtmn->rtn", self.weights, members)
        return bounded(_widened(mean, median, np.sqrt(1 + np.minimum(ratio, _MAX_DISAGREEMENT))))

    def _members(
        self,
        calibration: Calibration,
        probabilities: np.ndarray,
        bounded: Callable[[np.ndarray], np.ndarray],
    ) -> np.ndarray:
        """(rows, targets, members, n). Each is bounded, as none is trained beyond a floor."""
        first = calibration.quantiles(self.first, probabilities)
        others = interpolate_quantiles(self.others, probabilities[..., None, :])
        members = np.concatenate([first[:, :, None], others], 2)
        return bounded(members.reshape(*members.shape[:2], -1)).reshape(members.shape)


@dataclass(frozen=True)
class DirectForecast:
    """What all members forecast from one window for each origin, without any recursion."""

    first: PointAndScale  # in the origins' units, as from `recursive_forecast`
    others: np.ndarray  # (rows, targets, members after the first, levels)


@dataclass(frozen=True)
class Members:
    """Runs all the members, and weighs those after the first.

    `calibration` is the first member's. `has_cold_start` says that training saw few short
    histories, for which the first member's widened interval then counts more.
    """

    model: WindowModel
    spec: WindowSpec
    calibration: Calibration
    has_cold_start: bool = False

    def mixture(self, data: TrainingData) -> Mixture:
        """From the errors on the validation rows."""
        instances, origins = data.validation, data.validation.origins
        window, slot = np.nonzero(~np.isnan(instances.targets).all(-1))
        at = instances.at[window, slot]
        lead = at - origins.last_known[window]
        direct = self._from_origins(origins, window, at)
        first = replace(direct.first, scale=direct.first.scale * self.calibration.scale_at(lead))
        n_known = data.history.observed.count_in_series(origins.series, origins.last_known)
        errors = MemberErrors.of(
            self._with_first(first, direct.others),
            instances.targets[window, slot],
            origins.loc_scale[window, 0].apply(self._floor),
            history_weight(n_known[window]),
        )
        spec = self.spec
        has_inputs = any(
            [*(~spec.is_past & ~spec.is_static), spec.calendar.country, *spec.calendar.events]
        )
        return Mixture.fit(errors, lead, data.n_validation, has_inputs)

    def direct(
        self,
        mixture: Mixture,
        history: SeriesHistory,
        future: Rows,
        last: np.ndarray,
        recent: RecentRows,
    ) -> DirectForecast:
        """Of the recent rows and then the future ones. `others` is in the units of the history.

        Where the others have no weight they are zero, and the first is NaN.
        """
        rows, origin = recent.followed_by(future, last)
        is_near = self._fade(_lead(history, future, last)) > 0
        is_run = np.append(np.full(len(recent.rows), is_near.any()), is_near)
        point, scale = np.full((2, *rows.targets.shape), np.nan)
        others = np.zeros((*point.shape, mixture.n_members - 1, len(QUANTILE_LEVELS)))
        if is_near.any():
            index, origin_of = np.unique(origin[is_run], return_inverse=True)
            origins = history.with_memory(self.spec.memory, index).origins(index)
            found = self._from_origins(origins, origin_of, rows.time[is_run])
            point[is_run], scale[is_run] = found.first.point, found.first.scale
            others[is_run] = origins.loc_scale[origin_of, 0, :, None, None].invert(found.others)
        return DirectForecast(PointAndScale(point, scale), others)

    def weighted(
        self,
        mixture: Mixture,
        history: SeriesHistory,
        future: Rows,
        last: np.ndarray,
        recent: RecentRows,
        backtest: PointAndScale,
        direct: DirectForecast,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The `others` and the `weights` of a `MixedForecast`, in the units of the history.

        `backtest` is the first member's forecast of the recent rows.
        """
        lead = _lead(history, future, last)
        share = self._fade(lead)
        if self.has_cold_start:
            origins = history.origins(last[share > 0])
            share[share > 0] *= 1 - origins.shortfall(self.spec.context_length)[:, 0]
        past, others = direct.others[: len(recent.rows)], direct.others[len(recent.rows) :]
        errors = self._recent_errors(history, recent, self._with_first(backtest, past))
        weights, widening = mixture.adapted(recent, errors, lead, self.spec.prediction_length)
        weights *= share[:, None, None]
        weights[..., 0] += 1 - share[:, None]
        return _widened(others, others[..., MEDIAN], widening[..., 1:]), weights

    def _fade(self, lead: np.ndarray) -> np.ndarray:
        """The others do not forecast recursively, so their weight ends with the second rollout."""
        return np.clip(2 - (lead - TOLERANCE) / self.spec.prediction_length, 0, 1)

    def _recent_errors(
        self, history: SeriesHistory, recent: RecentRows, quantiles: np.ndarray
    ) -> MemberErrors:
        """In the units of each series, so that a running sum keeps a small one's precision."""
        origins = history.observed[recent.last]
        unit = history.loc_scale(origins.series, origins.time).scale
        return MemberErrors.of(
            quantiles / unit[..., None, None],
            recent.rows.targets / unit,
            self._floor / unit,
            history_weight(history.observed.count_in_series(origins.series, origins.time)),
        )

    def _from_origins(
        self, origins: Origins, origin_of: np.ndarray, at: np.ndarray
    ) -> DirectForecast:
        """In the units of the origins that `origin_of` gives the times `at`."""

        def forecast(builder: WindowBuilder, times: np.ndarray) -> list[np.ndarray]:
            longest = np.max(times - builder.origins.time) / self.spec.future_grid.spacing
            slots = np.broadcast_to(np.arange(times.shape[1]), times.shape)
            windows = builder.build(times, n_future=math.ceil(longest), memory_slots=slots)
            first, others = cast(EnsembleModel, self.model).predict_members(windows)
            level, scale = (part[..., None, None] for part in (builder.level, builder.scale))
            point = builder.denormalise(first.point)
            return [point, builder.error_scale(first.scale), level + scale * others]

        point, scale, others = map_windows(forecast, self.spec, origins, origin_of, at)
        return DirectForecast(PointAndScale(point, scale), others)

    def _with_first(self, first: PointAndScale, others: np.ndarray) -> np.ndarray:
        quantiles = self.calibration.quantiles(first, np.array(QUANTILE_LEVELS))
        return np.concatenate([quantiles[:, :, None], others], 2)

    @property
    def _floor(self) -> np.ndarray:
        assert self.spec.memory is not None
        return self.spec.memory.floor


def _lead(history: SeriesHistory, future: Rows, last: np.ndarray) -> np.ndarray:
    return np.where(last >= 0, future.time - history.observed.time[last], np.inf)


def _widened(quantiles: np.ndarray, median: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """The quantiles have a last axis that the other two lack."""
    return median[..., None] + factor[..., None] * (quantiles - median[..., None])
