"""The look that pictures of one series share."""

from collections.abc import Hashable

import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

OBSERVED, ESTIMATE = "#333333", "#1f6fb2"


def dress(figure: Figure, axes: Axes, times: pd.Index, title: str, quantity: Hashable) -> None:
    if isinstance(times, pd.DatetimeIndex):
        locator = dates.AutoDateLocator(tz=times.tz)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=times.tz))
    axes.set(title=title, ylabel=str(quantity))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
