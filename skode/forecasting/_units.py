"""From rows in the user's units to a history in the model's."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skode.data._rows import Rows
from skode.data._schema import PredictionInput, Schema
from skode.data._store import SeriesStore
from skode.forecasting.windows._history import ScaledHistory
from skode.preprocessing._expanding import ExpandingScaler
from skode.preprocessing._scaling import TableScaler, mask_outliers

_ALWAYS = -1e30


@dataclass(frozen=True)
class Units:
    """One scale for the whole table, and for a table that names series one for each on top."""

    scaler: TableScaler
    running: ExpandingScaler | None
    is_static: np.ndarray  # (covariates,), whether each is constant within every series

    @classmethod
    def fit(cls, schema: Schema, rows: Rows, scaling: str = "standard") -> Self:
        scaler = TableScaler.fit(rows, scaling)
        if not schema.timeline.index_spec.has_series:
            return cls(scaler, None, np.zeros(rows.covariates.shape[1], bool))
        scaled = replace(rows, targets=scaler.targets.apply(rows.targets))
        running = ExpandingScaler.fit(scaled, scaler.targets.apply(np.zeros(1)))
        return cls(scaler, running, _are_static(rows))

    def history(self, rows: Rows) -> ScaledHistory:
        """From tidy rows. A wild target, judged by its own series, becomes a hole."""
        if self.running is None:
            return ScaledHistory.of(self.scaler.apply(rows))
        targets = self.scaler.targets.apply(rows.targets)
        standings = self.running.along(replace(rows, targets=targets))
        own = standings.at(rows.series, rows.time).apply(targets)
        targets[np.isnan(mask_outliers(own, rows.series))] = np.nan
        covariates = self.scaler.covariates.apply_to_inputs(rows.covariates)
        history = ScaledHistory.of(Rows(rows.series, rows.time, targets, covariates))
        covariates_since = _backdated(history.covariates, self.is_static)
        return replace(history, covariates=covariates_since, standings=standings)

    def at(self, rows: Rows, origins: Rows) -> np.ndarray:
        """(origins, targets): the model's unit at some of these tidy rows, in the user's."""
        unit = np.broadcast_to(self.scaler.targets.scale, origins.targets.shape)
        if self.running is None:
            return unit
        return unit * self.history(rows).standing(origins.series, origins.time).size


def relevant(fitted: Rows, question: PredictionInput) -> Rows:
    """The tidy rows, fitted and fresh, of the series asked for. One has a target in any case."""
    known, news = (
        np.isin(rows.series, question.future.series) for rows in (fitted, question.new_observations)
    )
    known[np.isnan(fitted.targets).all(1).argmin()] = True
    return fitted[known].overlaid(question.new_observations[news])


def _are_static(rows: Rows) -> np.ndarray:
    panel = SeriesStore.of(rows.series, rows.time, rows.covariates)
    changes = np.append(0, np.cumsum(np.diff(panel.values) != 0))
    first, last = panel.starts[:, :-1], panel.starts[:, 1:] - 1
    varies = (last > first) & (changes.take(last, mode="clip") > changes.take(first, mode="clip"))
    return ~varies.any(1) & ((last >= first).sum(1) > 1)


def _backdated(panel: SeriesStore, columns: np.ndarray) -> SeriesStore:
    """In these columns, each series's first value has always held."""
    starts, times = panel.starts[columns], panel.times.copy()
    times[starts[:, :-1][np.diff(starts) > 0]] = _ALWAYS
    return replace(panel, times=times)
