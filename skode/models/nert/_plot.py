"""Plot a column with its imputed values."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from skode._plotting import ESTIMATE, OBSERVED, finish_figure

_MAX_ROWS = 400


@rc_context({"text.parse_math": False})
def plot_fills(fills: pd.DataFrame, column: Hashable, coverage: float) -> Figure:
    """`fills` is indexed by time, and has `value`, `lower`, `upper`, `is_missing` and `series`.

    Of many series it shows that with the most missing values, and of a long one the stretch where
    missing and observed values are most evenly mixed.
    """
    title = f"{column}: {fills['is_missing'].sum():,} of {len(fills):,} values filled"
    if fills["series"].nunique() > 1:
        series = fills.groupby("series")["is_missing"].sum().idxmax()
        fills = fills[[label == series for label in fills["series"]]]
        title += f"; series {series}"
    fills = fills.sort_index(kind="stable")
    if len(fills) > _MAX_ROWS:
        share = fills["is_missing"].rolling(_MAX_ROWS).mean().to_numpy()[_MAX_ROWS - 1 :]
        mixture = share * (1 - share)
        best = np.flatnonzero(mixture == mixture.max())
        fills = fills.iloc[best[len(best) // 2] :][:_MAX_ROWS]
        title += f"; {_MAX_ROWS} rows shown"
    if isinstance(fills.index, pd.TimedeltaIndex):
        fills = fills.set_axis(fills.index / pd.Timedelta(hours=1))
    figure = Figure(figsize=(10, 4), dpi=130, layout="constrained")
    axes, is_missing = figure.subplots(), fills["is_missing"]
    axes.plot(fills["value"], color=ESTIMATE, linewidth=0.8)
    observed = fills["value"].mask(is_missing)
    axes.plot(observed, ".-", color=OBSERVED, linewidth=1, markersize=2.5, label="observed")
    axes.plot(fills["value"].where(is_missing), ".", color=ESTIMATE, markersize=4, label="filled")
    band = (fills.index, fills["lower"], fills["upper"])
    axes.fill_between(*band, color=ESTIMATE, alpha=0.2, linewidth=0, label=f"{coverage:.0%} bounds")
    finish_figure(figure, axes, fills.index, title, column)
    return figure
