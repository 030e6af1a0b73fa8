"""skode impute"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import skode
from skode._writing import atomic_write
from skode.cli._input_file import InputFile, with_file_options
from skode.cli._output import check_destinations, print_note, print_table, write_csv
from skode.cli._progress import log_progress
from skode.io._options import Selection

if TYPE_CHECKING:
    import pandas as pd

    from skode import NeRTImputer
    from skode.io._parsed_file import ParsedFile


@with_file_options
def impute(
    file: InputFile,
    add_rows: Annotated[
        bool, typer.Option("--add-rows", help="Also fill the rows that are absent between others.")
    ] = False,
    use: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Fill and learn from this column only. Repeatable."),
    ] = None,
    drop: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Copy this column as it is. Repeatable."),
    ] = None,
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
    saved = None if load is None else _load(load)
    series = None if saved is None else saved.series_column
    parsed = file.read(series, Selection(use, drop, keep_text=True))

    from skode.cli._absent_rows import AbsentRows
    from skode.cli._matching import as_model_input, match_columns

    absent = AbsentRows.find(parsed)
    if add_rows:
        parsed = absent.added_to(parsed, file.options)
    elif note := absent.note():
        print_note(note)
    imputer, scores = _fit(parsed) if saved is None else (saved, None)
    schema = imputer._schema
    names = match_columns(parsed.rows, schema.columns, schema.timeline)
    table = as_model_input(parsed.rows, parsed.series, schema.columns, schema.timeline)
    with log_progress("Filling"):
        if plot is None:
            filled = imputer.transform(table)
        else:
            filled, figure = imputer._transform_and_plot(table)
    filled = filled[schema.filled].rename(columns=names)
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
            figure.savefig(temporary)


def _fit(parsed: "ParsedFile") -> tuple["NeRTImputer", "pd.DataFrame"]:
    from skode.cli._imputer_scores import fit_and_score

    verbose = sys.stderr.isatty()
    imputer = skode.NeRTImputer(series_column=parsed.series, random_state=0, verbose=verbose)
    with log_progress("Training the imputer"):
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
    from skode.cli._rounding import rounded_like
    from skode.io._text import TEXT

    is_missing, values = given.isna().to_numpy(), filled.to_numpy(float)
    fills = rounded_like(values[is_missing], values[~is_missing])
    text = given.astype(TEXT).astype(object)
    text[is_missing] = list(map(repr, fills.tolist()))
    return text
