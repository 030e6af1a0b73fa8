"""skode impute"""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import skode
from skode._writing import atomic_write
from skode.cli._output import check_destinations, print_table, write_csv
from skode.cli._source import Source, reads_a_file

if TYPE_CHECKING:
    import pandas as pd

    from skode import NeRTImputer
    from skode.io._parsed_file import ParsedFile

_DIGITS = 4  # of a fill, below the first digit of its column's standard deviation


@reads_a_file
def impute(
    source: Source,
    out: Annotated[
        Path | None, typer.Option(help="Write the CSV here, not to standard output.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Also draw the column with the most holes, as in out.png.")
    ] = None,
    save: Annotated[Path | None, typer.Option(help="Keep the model, as in model.skode.")] = None,
    load: Annotated[Path | None, typer.Option(help="Use this saved model, with no refit.")] = None,
) -> None:
    """Fill the empty cells of every column of numbers.

    Reports the error on values that were held back, beside that of linear interpolation.
    """
    check_destinations([source.path, load], [out, save], plot)
    if load is None:
        reading = source.read()
        imputer, trial = _trained(reading)
    else:
        imputer, trial = _loaded(load), None
        reading = source.read(imputer.series_column)

    from skode.cli._form import Form

    form = Form.of(imputer._schema.columns, imputer._schema.timeline)
    table, sources = form.arranged(reading.rows, reading.series), form.sources(reading.rows)
    filled = imputer.transform(table)[imputer._schema.filled].rename(columns=sources)
    cells = reading.cells.copy()
    report = cells[filled.columns].isna().sum().to_frame("filled")
    for name, values in filled.set_axis(cells.index).items():
        cells[name] = _with_fills(cells[name], values)
    if save is not None:
        skode.save(imputer, save)
    write_csv(cells, out)
    print_table(report if trial is None else trial, sys.stdout if out else sys.stderr)
    if plot is not None:
        with atomic_write(plot) as draft:
            imputer.plot(table).savefig(draft)


def _trained(reading: "ParsedFile") -> tuple["NeRTImputer", "pd.DataFrame"]:
    from skode.cli._fill_trial import fit_and_try

    imputer = skode.NeRTImputer(
        series_column=reading.series, random_state=0, verbose=sys.stderr.isatty()
    )
    trial = fit_and_try(imputer, reading.rows)
    return imputer, trial.set_axis(["filled", "held back", "mean error", "linear's"], axis=1)


def _loaded(path: Path) -> "NeRTImputer":
    model = skode.load(path)
    imputer = getattr(model, "imputer_", model)
    if not (isinstance(imputer, skode.NeRTImputer) and hasattr(imputer, "net_")):
        raise ValueError(
            f"{path} holds a {type(model).__name__} that is not a fitted imputer. Save one with "
            "skode impute --save."
        )
    return imputer


def _with_fills(given: "pd.Series", filled: "pd.Series") -> "pd.Series":
    """The given cells as they are, and the fills in short."""
    size = filled.std() if filled.nunique() > 1 else filled.abs().max() * 1e-8
    decimals = _DIGITS - math.floor(math.log10(size or 1))
    fills = filled[given.isna()].map(lambda value: repr(round(value, decimals) + 0.0))
    return given.astype("str").fillna(fills.astype("str"))
