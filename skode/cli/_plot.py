"""Plot a forecast after its history."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from skode._plotting import ESTIMATE, OBSERVED, finish_figure
from skode._writing import atomic_write
from skode.cli._forecast_input import ForecastInput
from skode.cli._runner import FORECAST_COLUMNS
from skode.evaluation._plot_explanation import draw_explanation

_HORIZONS_OF_HISTORY, _MIN_HISTORY_ROWS = 5, 48


def plot_longest_series(path: Path, table: ForecastInput, forecast: pd.DataFrame) -> None:
    """Plot the forecast of the series with the longest history, or its parts if it has any."""
    history = table.history()[1]
    past_codes, future_codes = table.codes[~table.is_future], table.codes[table.is_future]
    longest, title = np.bincount(past_codes).argmax(), f"Forecast of {history.name}"
    forecast = forecast[future_codes == longest]
    if table.series is not None:
        title += f" for {table.series} {forecast.index[0][0]}"
        forecast = forecast.droplevel(0)
    if forecast.shape[1] == len(FORECAST_COLUMNS):
        plot_forecast(path, title, history[past_codes == longest], forecast)
        return
    figure = Figure(dpi=130, layout="constrained")
    draw_explanation(figure, forecast.iloc[:, len(FORECAST_COLUMNS) :], f"{title}, and its parts")
    with atomic_write(path) as temporary:
        figure.savefig(temporary)


@rc_context({"text.parse_math": False})
def plot_forecast(
    path: Path,
    title: str,
    history: pd.Series,
    forecast: pd.DataFrame,
    actual: pd.Series | None = None,
) -> None:
    """`forecast` has the columns `forecast`, `lower` and `upper`."""
    horizon = forecast.index[-1] - history.index[-1]
    start = forecast.index[-1] - (1 + _HORIZONS_OF_HISTORY) * horizon
    history = history.iloc[-max((history.index >= start).sum(), _MIN_HISTORY_ROWS) :]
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
    with atomic_write(path) as temporary:
        figure.savefig(temporary)
