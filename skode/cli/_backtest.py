"""skode backtest"""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from skode._checks import listing
from skode.cli._input_file import Drop, InputFile, Use, with_file_options
from skode.cli._models import ALL_MODELS, make_model
from skode.cli._output import check_destinations, print_note, print_table, write_csv
from skode.cli._progress import log_progress
from skode.io._names import find_name
from skode.io._options import Selection

_DEFAULT_MODELS = "latent-ode,catboost,arima,naive"
_CONNECT_TIMEOUT_SECONDS = 10


@with_file_options
def backtest(
    file: InputFile,
    target: Annotated[str, typer.Option(help="The column to forecast.")],
    horizon: Annotated[str, typer.Option(help="How far ahead: a duration such as 24h, or steps.")],
    models: Annotated[
        list[str] | None,
        typer.Option(
            help=f"With commas between, of: {', '.join(ALL_MODELS)}.", show_default=_DEFAULT_MODELS
        ),
    ] = None,
    past_covariate: Annotated[
        list[str] | None, typer.Option(help="A column that is not known in advance. Repeatable.")
    ] = None,
    chronos_model: Annotated[
        str, typer.Option(help="For chronos: its name on the Hugging Face Hub, or its folder.")
    ] = "amazon/chronos-2",
    use: Use = None,
    drop: Drop = None,
    report: Annotated[
        Path | None, typer.Option(help="Also write an HTML report, as in report.html.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Also write the scores here, as CSV.")] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="How many fits run in parallel on this machine.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(help="Run on the Dask cluster at this address instead.")
    ] = None,
) -> None:
    """Score models on the last fifth of a table, forecasting one horizon after another."""
    check_destinations([file.path], [report, out])
    listed = ",".join(models or [_DEFAULT_MODELS]).replace(",", " ").split()
    names = [find_name(name, ALL_MODELS, "model") for name in listed]
    if jobs is not None and scheduler is not None:
        raise ValueError("--jobs runs on this machine and --scheduler on a cluster. Give only one.")
    if "chronos" in names:
        _check_chronos()

    from skode.cli._forecast_input import ForecastInput, panel_index

    parsed = file.read(selection=Selection(use, drop).including(target, *past_covariate or []))
    table = ForecastInput.of(parsed.table, parsed.column(target, "the target"), parsed.series)
    past = [parsed.column(name, "a covariate") for name in past_covariate or []]
    if table.y.name in past:
        raise ValueError(f"{table.y.name!r} is the target, so it cannot be a covariate too.")
    X, y = table.history()
    index = panel_index(X, table.series)
    X, y = X.drop(columns=table.series or []).set_axis(index), y.set_axis(index)

    import skode

    settings = {"past_covariates": table.covariates(past), "model": chronos_model}
    chosen = {name: make_model(name, **settings) for name in names}
    with _dask_client(scheduler) as client, log_progress("Backtesting"):
        result = skode.backtest(chosen, y, X, horizon=horizon, n_jobs=jobs, client=client)
    print_table(result.scores, sys.stdout)
    if known := result._forecasts.known_ahead:
        print_note(
            f"These scores take {listing(known)} as known in advance, so a real forecast without "
            "those values will be less accurate. Name each column that you will not know with "
            f"--past-covariate{', or with --drop for nert' * ('nert' in names)}."
        )
    if out is not None:
        write_csv(result.scores.reset_index(), out)
    if report is not None:
        result.to_html(report, source=parsed.report.facts)
        print_note(f"The report is in {report}.")
    if len(result.failures) == len(chosen):
        raise ValueError("Every model failed, for the causes above.")


def _check_chronos() -> None:
    """Before the other models have been fitted."""
    from skode.baselines._chronos import check_installed

    try:
        check_installed()
    except ImportError as error:
        raise ValueError(str(error)) from error


@contextlib.contextmanager
def _dask_client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise ValueError("--scheduler needs Dask. Install it: pip install 'skode[dask]'") from error
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from error
    with client:
        yield client
