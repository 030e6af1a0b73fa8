"""Read the cells of a workbook's sheet."""

import datetime
import io
import re
import unicodedata
import zipfile
from typing import Any

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from skode._checks import listing
from skode.io._cell_grid import CellGrid
from skode.io._compression import catch_corruption
from skode.io._names import find_name
from skode.io._options import ReadOptions, option
from skode.io._parse_report import ParseReport
from skode.io._patterns import TIME
from skode.io._spelling import to_half_width
from skode.io._text import TEXT, matches_by_column

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>')
_SAMPLE_ROWS = 300
# How a spreadsheet that counts days from 1900 shows a time of day of 24:00.
_DAY_ONE = datetime.datetime(1900, 1, 1)


def read_sheet(data: bytes, options: ReadOptions, report: ParseReport) -> CellGrid:
    with catch_corruption(CalamineError):
        if zipfile.is_zipfile(io.BytesIO(data)):
            _check_extent(data, options)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        name = _choose_sheet(book, options, report)
        report.facts["Sheet"] = name
        return _sheet_cells(book, name, options)


def _check_extent(data: bytes, options: ReadOptions) -> None:
    """Check the limits first, as calamine allocates every cell up to the farthest filled one."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        options.check_size(sum(part.file_size for part in archive.infolist()))
        for part in archive.infolist():
            n_rows, last = 0, b""
            for cell in _FILLED_CELL.finditer(archive.read(part)):
                n_rows, last = max(n_rows, int(cell[2])), max(last, cell[1].rjust(8))
            letters = enumerate(reversed(last.strip()))
            options.check_shape(n_rows, sum((code - ord("@")) * 26**k for k, code in letters))


def _choose_sheet(book: CalamineWorkbook, options: ReadOptions, report: ParseReport) -> str:
    """The sheet that was named, or else the first that has a column of times."""
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if options.sheet is not None:
        return find_name(options.sheet, names, "sheet")
    if not names:
        raise ValueError("The workbook has no sheet of cells. Export it again.")
    if len(names) == 1:
        return names[0]
    heads = {name: _sheet_cells(book, name, options, _SAMPLE_ROWS).cells for name in names}
    dated = [
        name for name, head in heads.items() if (matches_by_column(head, TIME)[0].sum(0) > 1).any()
    ]
    chosen, *others = dated or sorted(names, key=lambda name: -len(heads[name]))
    if others:
        report.warnings.append(
            f"The sheet {chosen!r} was read, and not {listing(others)}. Choose one with "
            f"{option('sheet')}."
        )
    return chosen


def _sheet_cells(
    book: CalamineWorkbook, name: str, options: ReadOptions, n_rows: int | None = None
) -> CellGrid:
    sheet = book.get_sheet_by_name(name)
    options.check_shape(sheet.total_height, sheet.total_width)
    rows = sheet.to_python(skip_empty_area=False, nrows=n_rows)
    values = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1), dtype=object)
    text = values.apply(_column_text).astype(TEXT)
    return CellGrid(text, values.map(lambda value: type(value) in (int, float)))


def _column_text(values: pd.Series) -> pd.Series:
    """calamine gives midnight as a date, which gets 00:00:00 in a column of datetimes."""
    types, text = values.map(type), values.map(_cell_text)
    is_midnight = (types == datetime.date) & (types == datetime.datetime).any()
    return text.mask(is_midnight, text + " 00:00:00")


def _cell_text(value: Any) -> str:
    if isinstance(value, str):
        return to_half_width(unicodedata.normalize("NFC", value.strip()))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "24:00:00" if value in (_DAY_ONE, _DAY_ONE.date()) else str(value)
