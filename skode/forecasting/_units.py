"""From rows in the user's units to a history in the model's."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skode.data._panel import Panel
from skode.data._rows import Rows
from skode.data._running_scale import RunningScale
from skode.data._scaling import Scaler, without_wild
from skode.data._schema import Question, Schema
from skode.forecasting._origins import History

_ALWAYS = -1e30


@dataclass(frozen=True)
class Units:
    """One scale for the whole table, and for a table that names series one for each on top."""

    scaler: Scaler
    running: RunningScale | None
    is_static: np.ndarray  # (covariates,), whether each is constant within every series

    @classmethod
    def fit(cls, schema: Schema, rows: Rows, scaling: str = "standard") -> Self:
        scaler = Scaler.fit(rows, scaling)
        if not schema.timeline.keys.has_series:
            return cls(scaler, None, np.zeros(rows.covariates.shape[1], bool))
        scaled = replace(rows, targets=scaler.targets.apply(rows.targets))
        running = RunningScale.fit(scaled, scaler.targets.apply(np.zeros(1)))
        return cls(scaler, running, _are_static(rows))

    def history(self, rows: Rows) -> History:
        """From tidy rows. A wild target, judged by its own series, becomes a hole."""
        if self.running is None:
            return History.of(self.scaler.apply(rows))
        targets = self.scaler.targets.apply(rows.targets)
        standings = self.running.along(replace(rows, targets=targets))
        own = standings.at(rows.series, rows.time).apply(targets)
        targets[np.isnan(without_wild(own, rows.series))] = np.nan
        covariates = self.scaler.covariates.apply_to_inputs(rows.covariates)
        history = History.of(Rows(rows.series, rows.time, targets, covariates))
        covariates_since = _backdated(history.covariates, self.is_static)
        return replace(history, covariates=covariates_since, standings=standings)

    def at(self, rows: Rows, origins: Rows) -> np.ndarray:
        """(origins, targets): the model's unit at some of these tidy rows, in the user's."""
        unit = np.broadcast_to(self.scaler.targets.unit, origins.targets.shape)
        if self.running is None:
            return unit
        return unit * self.history(rows).standing(origins.series, origins.time).size


def relevant(fitted: Rows, question: Question) -> Rows:
    """The tidy rows, fitted and fresh, of the series asked for. One has a target in any case."""
    known, news = (np.isin(rows.series, question.asked.series) for rows in (fitted, question.news))
    known[np.isnan(fitted.targets).all(1).argmin()] = True
    return fitted[known].overlaid(question.news[news])


def _are_static(rows: Rows) -> np.ndarray:
    panel = Panel.of(rows.series, rows.time, rows.covariates)
    changes = np.append(0, np.cumsum(np.diff(panel.values) != 0))
    first, last = panel.starts[:, :-1], panel.starts[:, 1:] - 1
    varies = (last > first) & (changes.take(last, mode="clip") > changes.take(first, mode="clip"))
    return ~varies.any(1) & ((last >= first).sum(1) > 1)


def _backdated(panel: Panel, columns: np.ndarray) -> Panel:
    """In these columns, each series's first value has always held."""
    starts, times = panel.starts[columns], panel.times.copy()
    times[starts[:, :-1][np.diff(starts) > 0]] = _ALWAYS
    return replace(panel, times=times)
