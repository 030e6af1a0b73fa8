"""The public function for reading a file."""

import os
from pathlib import Path

import pandas as pd

from skode.io._options import MAX_COLUMNS, MAX_MEGABYTES, Names, ReadOptions
from skode.io._parsed_file import ParsedFile


def read_table(
    path: str | os.PathLike[str],
    time: Names | None = None,
    *,
    series: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header_row: int | None = None,
    first_row: int | None = None,
    last_row: int | None = None,
    date_order: str | None = None,
    time_format: str | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    missing: Names | None = None,
    text: Names | None = None,
    numbers: Names | None = None,
    unpivot: bool = False,
    max_megabytes: float = MAX_MEGABYTES,
    max_columns: int = MAX_COLUMNS,
) -> pd.DataFrame:
    """Read delimited text, Excel or Parquet, as people save them, into a frame indexed by time.

    What is left as None is worked out from the file. What the file cannot settle is a
    `ValueError` that names the option to give, and rows that are left out, such as a title or a
    total, are named in a warning. Columns may be named in any letter case. Rows count from 1.

    Parameters
    ----------
    path : path
        Its content decides its format, and it may be compressed.
    time : column or list of columns, optional
        One column; a date and a clock; or the year, month, day, hour, minute and second, as far as
        the file has them. By default the first column of dates, with the clocks beside it if it
        has none of its own, or else the columns that are named as the parts of a date.
    series : column, optional
        Names the series, if there are many. It stays a column, and a label such as 007 stays text.
    sheet : str, optional
        Of a workbook. By default the first that has times.
    encoding : str, optional
    delimiter : str, optional
        One character, or "comma", "semicolon", "tab", "bar" or "space".
    header_row : int, optional
        The row of the columns' names, or 0 if there is none.
    first_row, last_row : int, optional
        The first and the last row of data.
    date_order : {"dmy", "mdy", "ymd"}, optional
    time_format : str, optional
        A form such as "%d/%m/%Y %H:%M"; or "excel", "unix" or "unix-ms" for counts of time.
    timezone : str, optional
        Such as "Europe/Berlin". Times with an offset are converted to it, and others lie in it.
    decimal : {".", ","}, optional
        The decimal mark. The other one then sets thousands apart.
    missing : str or list of str, optional
        What stands for no value, in place of "n/a", "unavailable", -999 and the like. An empty cell
        always does. A number matches by its value, so "-999" also matches -999.0.
    text, numbers : column or list of columns, optional
        Columns to keep as text, and columns that must be numbers.
    unpivot : bool
        Read a wide table, which has a column for each year, month, date or time of day, as a row
        for each time. Its numbers become the column "value".
    max_megabytes, max_columns : number
        The limits on the unpacked size and on the width.

    Returns
    -------
    DataFrame
        Sorted by time, with numbers as numbers and NaN for a missing value.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "meter.txt")
    ...     _ = path.write_text("Date;Time;kWh\\n31.01.2024;24:00;1.234,5\\n31.01.2024;23:00;n/a")
    ...     table = read_table(path)
    >>> str(table.index[-1]), table["kWh"].tolist()
    ('2024-02-01 00:00:00', [nan, 1234.5])
    """
    keywords = {name: value for name, value in locals().items() if name != "path"}
    parsed = ParsedFile.read(Path(path).expanduser(), ReadOptions(**keywords))
    parsed.warn()
    return parsed.table
