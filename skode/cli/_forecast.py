"""skode forecast"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import skode
from skode.cli._models import OURS, find_model, make_model
from skode.cli._output import check_destinations, write_csv
from skode.cli._source import Source, reads_a_file

if TYPE_CHECKING:
    from skode.cli._fitted import Fitted
    from skode.cli._forecast_table import Job
    from skode.data._times import Span
    from skode.io._parsed_file import ParsedFile

_DEFAULT_MODEL = "latent-ode"


@reads_a_file
def forecast(
    source: Source,
    target: Annotated[str | None, typer.Option(help="The column to forecast.")] = None,
    horizon: Annotated[
        str | None, typer.Option(help="How far ahead: a duration such as 24h, or steps.")
    ] = None,
    model: Annotated[
        str | None, typer.Option(help=f"One of: {', '.join(OURS)}.", show_default=_DEFAULT_MODEL)
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Write the CSV here, not to standard output.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Also draw the forecast, as in out.png.")
    ] = None,
    save: Annotated[Path | None, typer.Option(help="Keep the model, as in model.skode.")] = None,
    load: Annotated[
        Path | None,
        typer.Option(help="Use this saved model, with no refit. It knows its target and horizon."),
    ] = None,
    max_forecast_rows: Annotated[
        int, typer.Option(min=1, help="The limit on the length of the forecast.")
    ] = 1_000_000,
) -> None:
    """Forecast a column of a table, with a 90% interval.

    Rows at the end whose target is empty are the ones to forecast, and bring their covariates.
    Without such rows, the forecast runs one horizon past the last row.
    """
    check_destinations([source.path, load], [out, save], plot)
    if load is not None and model is not None:
        raise ValueError("--load brings its own model. Leave out --model.")
    if load is not None:
        job, fitted = _loaded(source, load, target, horizon, max_forecast_rows)
    elif target is not None and horizon is not None:
        name = find_model(model or _DEFAULT_MODEL, OURS)
        job = _job(source.read(), target, horizon, max_forecast_rows)
        fitted = _trained(name, job, horizon)
    else:
        raise typer.BadParameter("Give --target and --horizon, or a saved model in --load.")
    result = fitted.forecast(job)
    if save is not None:
        skode.save(fitted.model, save)
    write_csv(result.reset_index(allow_duplicates=True), out)
    if plot is not None:
        from skode.cli._plot import plot_job

        plot_job(plot, job, result)


def _job(reading: "ParsedFile", target: str, horizon: "Span | None", max_rows: int) -> "Job":
    from skode.cli._forecast_table import Job

    job = Job.of(reading.table, reading.column(target, "the target"), reading.series)
    return job.extended(horizon, max_rows)


def _trained(name: str, job: "Job", horizon: str) -> "Fitted":
    from skode.cli._fitted import Fitted, fit

    model = make_model(
        name,
        horizon=horizon,
        past_covariates=job.past_covariates,
        series_column=job.series,
        verbose=sys.stderr.isatty(),
    )
    return Fitted.of(fit(model, job))


def _loaded(
    source: Source, path: Path, target: str | None, horizon: str | None, max_rows: int
) -> tuple["Job", "Fitted"]:
    from skode.cli._fitted import Fitted

    fitted = Fitted.of(skode.load(path))
    reading = source.read(fitted.series)
    return _job(reading, fitted.target(target), horizon or fitted.horizon, max_rows), fitted
