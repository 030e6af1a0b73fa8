"""skode forecast"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from skode.cli._output import check_destinations, write_csv


def forecast(
    file: Annotated[Path, typer.Argument(help="A CSV file with a header and a row per time.")],
    target: Annotated[str, typer.Option(help="The column to forecast.")],
    horizon: Annotated[str, typer.Option(help="How far ahead: a duration such as 24h, or steps.")],
    time: Annotated[
        str | None, typer.Option(help="The column of times. By default the first one of dates.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Write the CSV here, not to standard output.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Also draw the forecast, as in out.png.")
    ] = None,
) -> None:
    """Forecast a column of a table, with a 90% interval.

    Rows at the end whose target is empty are the ones to forecast, and bring their covariates.
    Without such rows, the forecast runs one horizon past the last row.
    """
    from skode.data._files import find_column, read_table
    from skode.data._future import Job

    check_destinations(file, out, plot)
    table = read_table(file, time)
    name = find_column(target, [*table.columns, table.index.name])
    if name == table.index.name:
        raise ValueError(f"{name!r} is the time, so it cannot be the target too.")
    job = Job.of(table, name, horizon)

    from skode import LatentODERegressor

    model = LatentODERegressor(
        horizon, past_covariates=job.past_covariates, random_state=0, verbose=sys.stderr.isatty()
    ).fit(job.X, job.y)
    result = model.predict_interval(job.X_future, coverage=0.9)
    result.insert(0, "forecast", model.predict(job.X_future))
    write_csv(result, out, index=True)
    if plot is not None:
        from skode.cli._plot import plot_forecast

        plot_forecast(plot, f"Forecast of {name}", job.y, result)
