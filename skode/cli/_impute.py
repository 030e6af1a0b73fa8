"""skode impute"""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import skode
from skode._writing import atomic_write
from skode.cli._input_file import InputFile, with_file_options
from skode.cli._output import check_destinations, print_table, write_csv

if TYPE_CHECKING:
    import pandas as pd

    from skode import NeRTImputer
    from skode.io._parsed_file import ParsedFile

# An imputed value is rounded this many digits below the first of its column's standard deviation.
_DIGITS = 4


@with_file_options
def impute(
    file: InputFile,
    out: Annotated[
        Path | None, typer.Option(help="Write the CSV here, not to standard output.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(help="Also draw the column with the most missing values, as in out.png."),
    ] = None,
    save: Annotated[Path | None, typer.Option(help="Keep the model, as in model.skode.")] = None,
    load: Annotated[Path | None, typer.Option(help="Use this saved model, with no refit.")] = None,
) -> None:
    """Fill the empty cells of every column of numbers.

    Reports the error on values that were held back, beside that of linear interpolation.
    """
    check_destinations([file.path, load], [out, save], plot)
    if load is None:
        parsed = file.read()
        imputer, scores = _fit(parsed)
    else:
        imputer, scores = _load(load), None
        parsed = file.read(imputer.series_column)

    from skode.cli._matching import as_model_input, match_columns

    schema = imputer._schema
    names = match_columns(parsed.rows, schema.columns, schema.timeline)
    table = as_model_input(parsed.rows, parsed.series, schema.columns, schema.timeline)
    filled = imputer.transform(table)[schema.filled].rename(columns=names)
    cells = parsed.cells.copy()
    counts = cells[filled.columns].isna().sum().to_frame("filled")
    for name, values in filled.set_axis(cells.index).items():
        cells[name] = _with_fills(cells[name], values)
    if save is not None:
        skode.save(imputer, save)
    write_csv(cells, out)
    print_table(counts if scores is None else scores, sys.stdout if out else sys.stderr)
    if plot is not None:
        with atomic_write(plot) as temporary:
            imputer.plot(table).savefig(temporary)


def _fit(parsed: "ParsedFile") -> tuple["NeRTImputer", "pd.DataFrame"]:
    from skode.cli._imputer_scores import fit_and_score

    verbose = sys.stderr.isatty()
    imputer = skode.NeRTImputer(series_column=parsed.series, random_state=0, verbose=verbose)
    return imputer, fit_and_score(imputer, parsed.rows)


def _load(path: Path) -> "NeRTImputer":
    model = skode.load(path)
    imputer = getattr(model, "imputer_", model)
    if not (isinstance(imputer, skode.NeRTImputer) and hasattr(imputer, "net_")):
        raise ValueError(
            f"{path} holds a {type(model).__name__} that is not a fitted imputer. Save one with "
            "skode impute --save."
        )
    return imputer


def _with_fills(given: "pd.Series", filled: "pd.Series") -> "pd.Series":
    """The column as text: the given cells unchanged, and the imputed values rounded."""
    scale = filled.std() if filled.nunique() > 1 else filled.abs().max() * 1e-8
    decimals = _DIGITS - math.floor(math.log10(scale or 1))
    fills = filled[given.isna()].map(lambda value: repr(round(value, decimals) + 0.0))
    return given.astype("str").fillna(fills.astype("str"))
