"""A sheet of a workbook as a grid."""

import datetime
import io
import re
import unicodedata
import zipfile
from typing import Any

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from skode._checks import listing
from skode.io._account import Account
from skode.io._grid import Grid
from skode.io._names import find_name
from skode.io._options import Options, option
from skode.io._patterns import TIME, matches
from skode.io._unpacking import damage_reported

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>')
_SAMPLE_ROWS = 300
# How a spreadsheet that counts days from 1900 shows a time of day of 24:00.
_DAY_ONE = datetime.datetime(1900, 1, 1)


def read_sheet(data: bytes, options: Options, account: Account) -> Grid:
    with damage_reported(CalamineError):
        if zipfile.is_zipfile(io.BytesIO(data)):
            _check_extent(data, options)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        name = _chosen(book, options, account)
        account.facts["Sheet"] = name
        return _grid(book, name, options)


def _check_extent(data: bytes, options: Options) -> None:
    """The reader lays out every cell up to the farthest, so look before it does."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        options.check_size(sum(part.file_size for part in archive.infolist()))
        for part in archive.infolist():
            n_rows, last = 0, b""
            for cell in _FILLED_CELL.finditer(archive.read(part)):
                n_rows, last = max(n_rows, int(cell[2])), max(last, cell[1].rjust(8))
            letters = enumerate(reversed(last.strip()))
            options.check_shape(n_rows, sum((code - ord("@")) * 26**k for k, code in letters))


def _chosen(book: CalamineWorkbook, options: Options, account: Account) -> str:
    """The sheet that was named, or else the first that has a column of times."""
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if options.sheet is not None:
        return find_name(options.sheet, names, "sheet")
    if not names:
        raise ValueError("The workbook has no sheet of cells. Export it again.")
    if len(names) == 1:
        return names[0]
    heads = {name: _grid(book, name, options, _SAMPLE_ROWS).cells for name in names}
    dated = [
        name
        for name, head in heads.items()
        if any(matches(cells, TIME).sum() > 1 for _, cells in head.items())
    ]
    chosen, *others = dated or sorted(names, key=lambda name: -len(heads[name]))
    if others:
        account.cautions.append(
            f"The sheet {chosen!r} was read, and not {listing(others)}. Choose one with "
            f"{option('sheet')}."
        )
    return chosen


def _grid(book: CalamineWorkbook, name: str, options: Options, n_rows: int | None = None) -> Grid:
    sheet = book.get_sheet_by_name(name)
    options.check_shape(sheet.total_height, sheet.total_width)
    rows = sheet.to_python(skip_empty_area=False, nrows=n_rows)
    values = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1), dtype=object)
    return Grid(values.apply(_texts).astype("str"), values.map(lambda v: type(v) in (int, float)))


def _texts(values: pd.Series) -> pd.Series:
    """Midnight comes as a bare date, and is written like the other times of its column."""
    kinds, text = values.map(type), values.map(_text)
    is_midnight = (kinds == datetime.date) & (kinds == datetime.datetime).any()
    return text.mask(is_midnight, text + " 00:00:00")


def _text(value: Any) -> str:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.strip())
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "24:00:00" if value in (_DAY_ONE, _DAY_ONE.date()) else str(value)
