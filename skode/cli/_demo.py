"""skode demo"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from skode.cli._output import check_destinations

_WEEKS = 52


def demo(
    plot: Annotated[Path, typer.Option(help="Where to save the plot.")] = Path("skode-demo.png"),
) -> None:
    """Forecast a held-back year of the Mauna Loa CO2 record. Needs no file and no download."""
    check_destinations([], [], plot)

    from statsmodels.datasets import co2

    from skode import LatentODERegressor
    from skode.cli._plot import plot_forecast

    series = co2.load_pandas().data["co2"].rename("CO2, ppm")
    past, actual = series[:-_WEEKS], series[-_WEEKS:]
    print(
        f"Weekly CO2 at Mauna Loa: learning from {len(past):,} weeks, {past.isna().sum()} of them "
        f"missing, to forecast the {_WEEKS} after.",
        flush=True,
    )
    times = series.to_frame()[[]]
    model = LatentODERegressor(horizon=_WEEKS, random_state=0, verbose=sys.stderr.isatty())
    model.fit(times[:-_WEEKS], past)
    result = model.predict_interval(times[-_WEEKS:], coverage=0.9)
    result["forecast"] = model.predict(times[-_WEEKS:])
    forecasts = {
        "skode": result["forecast"],
        "naive: a year earlier": past[-_WEEKS:].to_numpy(),
        "naive: the last value": past.iloc[-1],
    }
    print("\nMean absolute error")
    for name, values in forecasts.items():
        print(f"  {name:24}{(actual - values).abs().mean():5.2f} ppm")
    n_inside = actual.between(result["lower"], result["upper"]).sum()
    print(f"\nThe 90% interval holds {n_inside} of the {actual.count()} weeks.")
    plot_forecast(plot, "CO2 at Mauna Loa, forecast a year ahead", past, result, actual)
    print(f"The plot is in {plot}.")
