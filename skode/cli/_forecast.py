"""skode forecast"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import skode
from skode.cli._input_file import Drop, InputFile, Use, with_file_options
from skode.cli._models import SKODE_MODELS, make_model
from skode.cli._output import check_destinations, write_csv
from skode.cli._progress import log_progress
from skode.io._names import find_name
from skode.io._options import Selection

if TYPE_CHECKING:
    from skode.cli._forecast_input import ForecastInput
    from skode.cli._runner import ModelRunner
    from skode.data._times import Span
    from skode.io._parsed_file import ParsedFile

_DEFAULT_MODEL = "latent-ode"


@with_file_options
def forecast(
    file: InputFile,
    target: Annotated[str | None, typer.Option(help="The column to forecast.")] = None,
    horizon: Annotated[
        str | None, typer.Option(help="How far ahead: a duration such as 24h, or steps.")
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(help=f"One of: {', '.join(SKODE_MODELS)}.", show_default=_DEFAULT_MODEL),
    ] = None,
    use: Use = None,
    drop: Drop = None,
    out: Annotated[
        Path | None, typer.Option(help="Write the CSV here, not to standard output.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Also draw the forecast, as in out.png.")
    ] = None,
    explain: Annotated[
        bool,
        typer.Option(
            "--explain", help="Add a column for each part of the forecast, and --plot draws those."
        ),
    ] = False,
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
    check_destinations([file.path, load], [out, save], plot)
    if load is not None and model is not None:
        raise ValueError("--load brings its own model. Leave out --model.")
    selection = Selection(use, drop)
    if load is not None:
        table, runner = _load(file, selection, load, target, horizon, max_forecast_rows)
    elif target is not None and horizon is not None:
        name = find_name(model or _DEFAULT_MODEL, SKODE_MODELS, "model")
        if explain and name == "nert":
            raise ValueError("--model nert cannot explain its forecasts. Leave out either option.")
        parsed = file.read(selection=selection.including(target))
        table = _table_of(parsed, target, horizon, max_forecast_rows)
        with log_progress(f"Training {name}"):
            runner = _fit(name, table, horizon)
    else:
        raise typer.BadParameter("Give --target and --horizon, or a saved model in --load.")
    with log_progress("Forecasting"):
        result = runner.forecast(table, explained=explain)
    if save is not None:
        skode.save(runner.model, save)

    from skode.cli._rounding import rounded_like

    result.iloc[:] = rounded_like(result.to_numpy(), table.y.to_numpy())
    write_csv(result.reset_index(allow_duplicates=True), out)
    if plot is not None:
        from skode.cli._plot import plot_longest_series

        plot_longest_series(plot, table, result)


def _table_of(
    parsed: "ParsedFile", target: str, horizon: "Span | None", max_rows: int
) -> "ForecastInput":
    from skode.cli._forecast_input import ForecastInput

    table = ForecastInput.of(parsed.table, parsed.column(target, "the target"), parsed.series)
    return table.extended(horizon, max_rows)


def _fit(name: str, table: "ForecastInput", horizon: str) -> "ModelRunner":
    from skode.cli._runner import ModelRunner, fit_on_history

    model = make_model(
        name,
        horizon=table.longer_horizon or horizon,
        past_covariates=table.past_covariates,
        series_column=table.series,
        verbose=sys.stderr.isatty(),
    )
    return ModelRunner.of(fit_on_history(model, table))


def _load(
    file: InputFile,
    selection: Selection,
    path: Path,
    target: str | None,
    horizon: str | None,
    max_rows: int,
) -> tuple["ForecastInput", "ModelRunner"]:
    from skode.cli._runner import ModelRunner

    runner = ModelRunner.of(skode.load(path))
    target = runner.target(target)
    parsed = file.read(runner.series, selection.including(target))
    return _table_of(parsed, target, horizon or runner.horizon, max_rows), runner
