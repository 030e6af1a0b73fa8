"""The quantiles of an ensemble's members, and the forecast that mixes them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from skode.data._rows import Rows
from skode.forecasting._mixture import MemberErrors, Mixture, history_weight
from skode.forecasting._recent import RecentRows
from skode.forecasting._recursive import EnsembleModel, WindowModel, map_windows, recursive_forecast
from skode.forecasting.windows._blocks import MEMORY_TIME_BLOCKS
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
class Members:
    """Runs the members after the first. Their quantiles are (rows, targets, members, levels).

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
        first = recursive_forecast(self.model, self.spec, origins, window, at)
        first = replace(first, scale=first.scale * self.calibration.scale_at(lead))
        n_known = data.history.observed.count_in_series(origins.series, origins.last_known)
        errors = MemberErrors.of(
            self._with_first(first, self._quantiles(origins, window, at)),
            instances.targets[window, slot],
            origins.loc_scale[window, 0].apply(self._floor),
            history_weight(n_known[window]),
        )
        spec = self.spec
        has_inputs = any(
            [*(~spec.is_past & ~spec.is_static), spec.calendar.country, *spec.calendar.events]
        )
        return Mixture.fit(errors, lead, data.n_validation, has_inputs)

    def weighted(
        self,
        mixture: Mixture,
        history: SeriesHistory,
        future: Rows,
        last: np.ndarray,
        recent: RecentRows,
        backtest: PointAndScale,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The `others` and the `weights` of a `MixedForecast`, in the units of the history.

        `backtest` is the first member's forecast of the recent rows. The others do not forecast
        recursively, so their weight fades to zero over the second rollout.
        """
        length, shape = self.spec.prediction_length, (mixture.n_members - 1, len(QUANTILE_LEVELS))
        lead = np.where(last >= 0, future.time - history.observed.time[last], np.inf)
        share = np.clip(2 - (lead - TOLERANCE) / length, 0, 1)
        near = share > 0
        if self.has_cold_start:
            share[near] *= 1 - history.origins(last[near]).shortfall(self.spec.context_length)[:, 0]
        others = np.zeros((*future.targets.shape, *shape))
        past = np.zeros((*recent.rows.targets.shape, *shape))
        if near.any():
            both = self._forecast(history, *recent.followed_by(future[near], last[near]))
            past, others[near] = np.split(both, [len(past)])
        errors = self._recent_errors(history, recent, self._with_first(backtest, past))
        weights, widening = mixture.adapted(recent, errors, lead, length)
        weights[..., 1:] *= share[:, None, None]
        weights[..., 0] = 1 - weights[..., 1:].sum(-1)
        return _widened(others, others[..., MEDIAN], widening[..., 1:]), weights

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

    def _forecast(self, history: SeriesHistory, rows: Rows, last: np.ndarray) -> np.ndarray:
        """In the units of the history."""
        index, origin_of = np.unique(last, return_inverse=True)
        origins = history.origins(index)
        own = origins.loc_scale[origin_of, 0, :, None, None]
        return own.invert(self._quantiles(origins, origin_of, rows.time))

    def _quantiles(self, origins: Origins, origin_of: np.ndarray, at: np.ndarray) -> np.ndarray:
        """In the units of the origins that `origin_of` gives the times `at`."""

        def forecast(builder: WindowBuilder, times: np.ndarray) -> np.ndarray:
            memory = builder.memory(times, slot=np.indices(times.shape)[1])
            windows = replace(builder.build(times, n_past=0), memory=memory)
            level, scale = (part[..., None, None] for part in (builder.level, builder.scale))
            return level + scale * cast(EnsembleModel, self.model).predict_members(windows)

        order = np.argsort(origin_of, kind="stable")
        blocks = tuple(name for name in self.spec.blocks if name in MEMORY_TIME_BLOCKS)
        spec = replace(self.spec, blocks=blocks)
        by_origin = map_windows(forecast, spec, origins, origin_of[order], at[order])
        return by_origin[np.argsort(order)]

    def _with_first(self, first: PointAndScale, others: np.ndarray) -> np.ndarray:
        quantiles = self.calibration.quantiles(first, np.array(QUANTILE_LEVELS))
        return np.concatenate([quantiles[:, :, None], others], 2)

    @property
    def _floor(self) -> np.ndarray:
        assert self.spec.memory is not None
        return self.spec.memory.floor


def _widened(quantiles: np.ndarray, median: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """The quantiles have a last axis that the other two lack."""
    return median[..., None] + factor[..., None] * (quantiles - median[..., None])
