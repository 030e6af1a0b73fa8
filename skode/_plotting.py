"""The look that all pictures share."""

from collections.abc import Hashable

import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

OBSERVED, ESTIMATE = "#333333", "#1f6fb2"


def style(axes: Axes, along: pd.Index) -> None:
    """`along` is what the horizontal axis shows."""
    if isinstance(along, pd.DatetimeIndex):
        locator = dates.AutoDateLocator(tz=along.tz)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=along.tz))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)


def finish_figure(
    figure: Figure, axes: Axes, times: pd.Index, title: str, quantity: Hashable
) -> None:
    """Finish a figure of one panel."""
    style(axes, times)
    axes.set(title=title, ylabel=str(quantity))
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
