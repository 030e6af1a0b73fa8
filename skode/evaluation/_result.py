"""The forecasts of a backtest, and their scores."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from skode._checks import listing
from skode._writing import atomic_write
from skode.evaluation._metrics import METRICS, BacktestForecasts

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult:
    """What `backtest` returns.

    Attributes
    ----------
    scores : DataFrame
        By model: `mae`, `rmse`, `mase`, `pinball`, `coverage` and `fit_seconds`. With several
        targets each is the mean over them. In a panel, `mase` is the mean over the series, and
        the other metrics pool the values of all series.
    predictions : DataFrame
        `model`, `origin`, `time`, `actual`, `forecast`, and the `lower` and `upper` bound of a 90%
        interval. With several targets it has `target` too, and with many series `series`.
    failures : dict
        The cause, for each model that failed.
    """

    scores: pd.DataFrame
    predictions: pd.DataFrame
    failures: dict[Hashable, str]
    _forecasts: BacktestForecasts

    @classmethod
    def of(
        cls,
        forecasts: BacktestForecasts,
        fit_seconds: dict[Hashable, float],
        failures: dict[Hashable, str],
    ) -> Self:
        names = pd.Index(list(fit_seconds), name="model", tupleize_cols=False)
        scores = pd.DataFrame(np.nan, names, METRICS)
        for row, name in enumerate(fit_seconds):
            if name not in failures:
                scores.iloc[row] = forecasts.scores(name)
        scores["fit_seconds"] = list(fit_seconds.values())
        return cls(scores, forecasts.predictions(), failures, forecasts)

    def plot(self, target: Hashable | None = None, series: Hashable | None = None) -> "Figure":
        """A figure of the latest forecasts, and of the error by lead.

        It shows one target of one series, by default the first. A series of a hierarchy is named
        by a tuple.
        """
        from skode.evaluation._plot import plot_backtest

        rows, title = self.predictions, "The latest forecasts"
        if not len(rows):
            raise ValueError(f"There is nothing to plot, as every model failed: {self.failures}.")
        if "series" in rows:
            rows, series = _select(rows, "series", series)
            title += f" of {series}"
        elif series is not None:
            raise ValueError(f"series={series!r}, but the table is one series. Leave it out.")
        if "target" in rows:
            rows, target = _select(rows, "target", target)
        return plot_backtest(rows, target, title)

    def to_html(
        self, path: str | os.PathLike[str], source: Mapping[str, str] | None = None
    ) -> None:
        """Write a report as one file, which a browser opens with no network.

        It holds the table's description, the scores, the forecasts and the actual values, the
        error and the coverage by lead, the parts of a latent ODE's last forecast, and the cause of
        each failure.

        Parameters
        ----------
        path : path
        source : mapping of label to text, optional
            Lines to add to the description, such as how a file was read.
        """
        from skode.evaluation.report._page import render_page

        if not isinstance(source, Mapping | None):
            raise TypeError(f"source={source!r} must be a dict, such as {{'File': 'meter.csv'}}.")
        page = render_page(self._forecasts, self.scores, self.failures, source or {})
        with atomic_write(Path(path)) as temporary:
            # A name read from a file system may hold bytes that are not valid UTF-8.
            temporary.write_text(page, encoding="utf-8", errors="replace")

    def __repr__(self) -> str:
        failed = (f"{name} failed. {cause}" for name, cause in self.failures.items())
        return "\n".join([self.scores.to_string(float_format="{:.4g}".format), *failed])


def _select(
    rows: pd.DataFrame, column: str, label: Hashable | None
) -> tuple[pd.DataFrame, Hashable]:
    """The rows that have this label, by default the first one, and the label."""
    codes, found = pd.factorize(rows[column])
    labels = found.tolist()
    label = labels[0] if label is None else label
    if label not in labels:
        raise ValueError(f"{column}={label!r} is not one of {listing(labels)}.")
    return rows[codes == labels.index(label)], label
