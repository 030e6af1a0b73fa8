"""A picture of a forecast after its history."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from skode._plotting import ESTIMATE, OBSERVED, finish_figure
from skode._writing import atomic_write
from skode.cli._forecast_table import Job

_HISTORY_PER_FORECAST, _MIN_HISTORY = 5, 48


def plot_job(path: Path, job: Job, forecast: pd.DataFrame) -> None:
    """Of many series it draws the one with the longest history."""
    history = job.history()[1]
    known, asked = job.codes[~job.is_future], job.codes[job.is_future]
    longest, title = np.bincount(known).argmax(), f"Forecast of {history.name}"
    forecast = forecast[asked == longest]
    if job.series is not None:
        title += f" for {job.series} {forecast.index[0][0]}"
        forecast = forecast.droplevel(0)
    plot_forecast(path, title, history[known == longest], forecast)


@rc_context({"text.parse_math": False})
def plot_forecast(
    path: Path,
    title: str,
    history: pd.Series,
    forecast: pd.DataFrame,
    actual: pd.Series | None = None,
) -> None:
    """`forecast` has the columns `forecast`, `lower` and `upper`."""
    start = forecast.index[-1] - (1 + _HISTORY_PER_FORECAST) * (
        forecast.index[-1] - history.index[-1]
    )
    history = history.iloc[-max((history.index >= start).sum(), _MIN_HISTORY) :]
    figure = Figure(figsize=(10, 4), dpi=130, layout="constrained")
    axes = figure.subplots()
    axes.plot(history, ".-", color=OBSERVED, linewidth=1, markersize=2.5, label="history")
    band = (forecast.index, forecast["lower"], forecast["upper"])
    if len(forecast) > 1:
        axes.fill_between(*band, color=ESTIMATE, alpha=0.2, linewidth=0, label="90% interval")
    else:
        axes.vlines(*band, color=ESTIMATE, alpha=0.3, linewidth=6, label="90% interval")
    axes.plot(forecast["forecast"], ".-", color=ESTIMATE, markersize=3, label="forecast")
    if actual is not None:
        axes.plot(actual, ".", color="#d95f02", markersize=3, label="held back")
    finish_figure(figure, axes, history.index, title, history.name)
    with atomic_write(path) as draft:
        figure.savefig(draft)
