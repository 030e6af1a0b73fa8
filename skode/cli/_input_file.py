"""The file that a command reads, and the options for reading it, which all commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from skode.cli._progress import log_progress
from skode.io._options import ReadOptions, Selection

if TYPE_CHECKING:
    from skode.io._parsed_file import ParsedFile

# For each of `ReadOptions`: its type on the command line, its placeholder and its help.
_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "time": (list[str], "COLUMN", "The column of times. Repeat it for a time in several columns."),
    "series": (str, "COLUMN", "The column that names the series, if there are many."),
    "sheet": (str, "NAME", "The sheet of a workbook."),
    "encoding": (str, "NAME", "Such as utf-8 or cp1250."),
    "delimiter": (str, "MARK", "One character, or comma, semicolon, tab, bar or space."),
    "header_row": (int, "ROW", "The row of the columns' names, or 0 if there is none."),
    "first_row": (int, "ROW", "The first row of data."),
    "last_row": (int, "ROW", "The last row of data."),
    "date_order": (str, "ORDER", "dmy, mdy or ymd."),
    "time_format": (str, "FORM", "Such as '%d/%m/%Y %H:%M'; or excel, unix or unix-ms."),
    "timezone": (str, "ZONE", "The zone of the times, such as Europe/Berlin."),
    "decimal": (str, "MARK", "The decimal mark: . or ,"),
    "missing": (
        list[str],
        "TEXT",
        "Means no value, in place of n/a, -999 and the like. Repeatable.",
    ),
    "text": (list[str], "COLUMN", "Keep this column as text. Repeatable."),
    "numbers": (list[str], "COLUMN", "This column must be numbers. Repeatable."),
    "unpivot": (bool, "", "Read a column per year, month or time of day as the column 'value'."),
    "max_megabytes": (float, "N", "The limit on the unpacked size."),
    "max_columns": (int, "N", "The limit on the number of columns."),
}
_FILE = Annotated[Path, typer.Argument(help="Delimited text, Excel or Parquet: a row per time.")]
Use = Annotated[
    list[str] | None,
    typer.Option("--use", metavar="COLUMN", help="Use this covariate, and no other. Repeatable."),
]
Drop = Annotated[
    list[str] | None,
    typer.Option("--drop", metavar="COLUMN", help="Leave out this column. Repeatable."),
]


@dataclass(frozen=True)
class InputFile:
    path: Path
    options: ReadOptions

    def read(
        self, series: Hashable | None = None, selection: Selection | None = None
    ) -> "ParsedFile":
        """`series` is the column of series to use if --series was not given."""
        from skode.io._parsed_file import ParsedFile

        options = self.options
        if options.series is None and series is not None:
            options = dataclasses.replace(options, series=str(series))
        with log_progress(f"Reading {self.path.name}"):
            parsed = ParsedFile.read(self.path, options, selection)
        parsed.warn()
        return parsed


def with_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Let the user give a command's first parameter, an `InputFile`, as a file and its options."""

    @functools.wraps(command)
    def run(file: Path, **arguments: Any) -> None:
        options = ReadOptions(**{name: arguments.pop(name) for name in _OPTIONS})
        command(InputFile(file, options), **arguments)

    _, *own = inspect.signature(command).parameters.values()
    file = inspect.Parameter("file", inspect.Parameter.POSITIONAL_OR_KEYWORD, annotation=_FILE)
    parameters = [file, *own, *map(_parameter, dataclasses.fields(ReadOptions))]
    # Typer reads the parameters from the signature and the annotations.
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _parameter(field: dataclasses.Field[Any]) -> inspect.Parameter:
    kind, placeholder, text = _OPTIONS[field.name]
    flag = "--" + field.name.replace("_", "-")
    option = typer.Option(flag, metavar=placeholder, help=text, rich_help_panel="Reading the file")
    parameter = inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default)
    return parameter.replace(annotation=Annotated[kind | None, option])
