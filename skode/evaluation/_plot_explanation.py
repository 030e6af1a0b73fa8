"""plot_explanation."""

import numpy as np
import pandas as pd
from matplotlib import pyplot, rc_context
from matplotlib.figure import Figure

from skode._plotting import ESTIMATE, OBSERVED, style
from skode.evaluation._explanations import largest_parts

_MAX_MARKERS = 60
_FORECAST_INCHES, _PART_INCHES = 1.8, 1.2
_LEAST_HEIGHT = 0.35  # of a panel, relative to the tallest


def plot_explanation(parts: pd.DataFrame) -> Figure:
    """A figure of what `explain` returned: the forecast and its level, and the other parts below.

    Parts that are zero throughout are left out, and of more than eight the smallest are summed.

    Parameters
    ----------
    parts : DataFrame
        Of one target and one series, as in `parts["load"]` and `parts.loc["north"]`. Its index is
        the horizontal axis.
    """
    _check(parts)
    figure = pyplot.figure(layout="constrained")
    draw_explanation(figure, parts, "The forecast, and what each part adds to its level")
    return figure


@rc_context({"text.parse_math": False})
def draw_explanation(figure: Figure, parts: pd.DataFrame, title: str) -> None:
    """Each part has a panel whose height suits its range, so that all have the same scale."""
    parts = parts.set_axis(_drawable(parts.index)).sort_index(kind="stable")
    shown, marker = largest_parts(parts), "." * (len(parts) <= _MAX_MARKERS)
    low, high = shown.min().clip(upper=0).to_numpy(), shown.max().clip(lower=0).to_numpy()
    widest = (high - low).max(initial=0)
    margin = np.maximum(_LEAST_HEIGHT * widest - (high - low), 0.1 * widest) / 2
    heights = (high - low + 2 * margin) / widest * _PART_INCHES
    figure.set_size_inches(10, 1 + _FORECAST_INCHES + np.sum(heights + 0.1))
    first, *panels = figure.subplots(
        1 + len(heights), sharex=True, squeeze=False, height_ratios=[_FORECAST_INCHES, *heights]
    )[:, 0]
    first.plot(parts.sum(axis=1), color=OBSERVED, marker=marker, label="forecast")
    first.plot(parts.iloc[:, 0], "--", color="grey", marker="_" * (len(parts) == 1), label="level")
    first.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    first.set_title(title)
    for k, axes in enumerate(panels):
        axes.plot(shown.iloc[:, k], color=ESTIMATE, marker=marker, linewidth=1.2)
        axes.fill_between(shown.index, shown.iloc[:, k], color=ESTIMATE, alpha=0.2, linewidth=0)
        axes.set_ylim(low[k] - margin[k], high[k] + margin[k])
        axes.text(1.015, 0.5, str(shown.columns[k]), transform=axes.transAxes, va="center")
    for axes in (first, *panels):
        style(axes, parts.index)


def _check(parts: pd.DataFrame) -> None:
    if not isinstance(parts, pd.DataFrame):
        raise TypeError(f"parts is a {type(parts).__name__}. Pass the frame that explain returns.")
    if parts.empty:
        raise ValueError(f"parts has the shape {parts.shape}, so there is nothing to draw.")
    if parts.columns.nlevels > 1:
        raise ValueError(
            f"parts has several targets. Pass one, as in parts[{parts.columns[0][0]!r}]."
        )
    if parts.index.nlevels > 1 and len(series := parts.index.droplevel(-1).unique()) > 1:
        raise ValueError(
            f"parts has several series. Pass one, as in parts.loc[{series.tolist()[0]!r}]."
        )


def _drawable(index: pd.Index) -> pd.Index:
    """Periods are drawn at their start, and durations in hours."""
    times = index.get_level_values(-1)
    if isinstance(times, pd.TimedeltaIndex):
        return times / pd.Timedelta(hours=1)
    return times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times
