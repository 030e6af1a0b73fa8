"""skode impute"""

import math
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from skode._writing import written_whole
from skode.cli._output import check_destinations, write_csv

if TYPE_CHECKING:
    import pandas as pd

_DIGITS = 4  # of a fill, below the first digit of its column's standard deviation


def impute(
    file: Annotated[Path, typer.Argument(help="A CSV file with a header and a row per time.")],
    time: Annotated[
        str | None, typer.Option(help="The column of times. By default the first one of dates.")
    ] = None,
    series: Annotated[
        str | None, typer.Option(help="The column that names the series, if there are many.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Write the CSV here, not to standard output.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Also draw the column with the most holes, as in out.png.")
    ] = None,
) -> None:
    """Fill the empty cells of every column of numbers.

    Reports the error on values that were held back, beside that of linear interpolation.
    """
    from skode.data._files import find_column, find_time, read_cells, typed

    check_destinations(file, out, plot)
    cells = read_cells(file)
    time_column = find_time(cells, time, file)
    series_column = None if series is None else find_column(series, cells.columns)
    if series_column == time_column:
        raise ValueError(f"{time_column!r} is the time, so it cannot name the series too.")
    table = cells.apply(lambda column: column if column.name == series_column else typed(column))

    from skode import NeRTImputer
    from skode.evaluation._fill_trial import fit_and_try

    imputer = NeRTImputer(
        time_column=time_column,
        series_column=series_column,
        random_state=0,
        verbose=sys.stderr.isatty(),
    )
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        report = fit_and_try(imputer, table)
        filled = imputer.transform(table)
        figure = imputer.plot(table) if plot else None
    # The table is read several times, and each reading has the same to say.
    for message in {str(warning.message)[:24]: warning.message for warning in caught}.values():
        warnings.warn(message, stacklevel=1)
    for name in report.index:
        cells[name] = _as_text(cells[name], filled[name])
    write_csv(cells, out, index=False)
    _print(report, sys.stdout if out else sys.stderr)
    if plot and figure:
        with written_whole(plot) as draft:
            figure.savefig(draft)


def _as_text(given: "pd.Series", filled: "pd.Series") -> "pd.Series":
    """The given cells as they were written, but for a decimal comma, and the fills in short."""
    size = filled.std() if filled.nunique() > 1 else filled.abs().max() * 1e-8
    decimals = _DIGITS - math.floor(math.log10(size or 1))
    fills = filled[given.isna()].map(lambda value: repr(round(value, decimals) + 0.0))
    return given.str.replace(",", ".").str.replace("\u2212", "-").fillna(fills.astype("str"))


def _print(report: "pd.DataFrame", stream: TextIO) -> None:
    headers = ["filled", "held back", "mean error", "linear's"]
    text = report.set_axis(headers, axis=1).to_string(
        na_rep="-", float_format="{:.4g}".format, col_space=10
    )
    print(text, file=stream)
