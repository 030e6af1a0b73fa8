"""The figure of a backtest: its latest forecasts, and the error by lead."""

from collections.abc import Hashable

import pandas as pd
from matplotlib import pyplot, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skode._plotting import style
from skode.evaluation._metrics import binned_leads

_MAX_POINTS = 200


@rc_context({"text.parse_math": False})
def plot_backtest(predictions: pd.DataFrame, target: Hashable | None, title: str) -> Figure:
    """`predictions` are those of one target of one series."""
    figure, (above, below) = pyplot.subplots(
        2, figsize=(10, 6.5), height_ratios=[3, 2], layout="constrained"
    )
    by_model = predictions.groupby("model", sort=False)
    shown = _latest_origins(next(iter(by_model))[1])
    actual = predictions[predictions["origin"].isin(shown)].drop_duplicates("time")
    above.plot(
        actual["time"], actual["actual"], ".", color="black", markersize=4, label="actual", zorder=3
    )
    per_origin = predictions.groupby(["model", "origin"]).size().max()
    lead, unit = binned_leads(predictions["time"] - predictions["origin"], per_origin)
    for number, (name, rows) in enumerate(by_model):
        colour = f"C{number}"
        _draw_forecasts(above, rows[rows["origin"].isin(shown)], colour, with_interval=number == 0)
        error = (rows["forecast"] - rows["actual"]).abs().groupby(lead[rows.index]).mean().dropna()
        below.plot(error, ".-", color=colour, label=str(name))
    above.set(title=title, ylabel="" if target is None else str(target))
    below.set_title("Error by lead, over all origins")
    below.set(xlabel=f"lead, {unit}" if unit else "lead", ylabel="mean absolute error")
    below.set_ylim(0, 1.05 * below.get_ylim()[1])
    style(above, pd.Index(actual["time"]))
    style(below, pd.Index(lead))
    figure.legend(loc="outside lower center", ncols=6, frameon=False)
    return figure


def _draw_forecasts(axes: Axes, rows: pd.DataFrame, colour: str, with_interval: bool) -> None:
    """A line from each origin. Only one model's interval is drawn, as bands would overlap."""
    label = f"90% interval of {rows['model'].iloc[0]}"
    pieces = [piece for _, piece in rows.groupby("origin")]
    for piece in pieces if len(pieces) < len(rows) else [rows]:
        line_style = "-" if len(piece) > 1 else "x"
        axes.plot(piece["time"], piece["forecast"], line_style, color=colour, linewidth=1.2)
        if with_interval and piece["lower"].notna().any():
            band = (piece["time"], piece["lower"], piece["upper"])
            axes.fill_between(*band, color=colour, alpha=0.18, linewidth=0, label=label)
            label = ""


def _latest_origins(rows: pd.DataFrame) -> list[object]:
    """The last few origins whose forecasts do not overlap."""
    spans = rows.groupby("origin")["time"].agg(["max", "size"])[::-1]
    chosen: list[object] = []
    n_points = 0
    for origin, end, size in spans.itertuples():
        if not chosen or (end <= chosen[-1] and n_points + size <= _MAX_POINTS):
            chosen.append(origin)
            n_points += size
    return chosen
