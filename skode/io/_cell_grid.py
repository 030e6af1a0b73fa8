"""A file's cells, before their types are known."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False)
class CellGrid:
    """The cells of a file, indexed by row number, from 1 as in a spreadsheet.

    Attributes
    ----------
    cells : DataFrame
        Text without spaces around it. A cell beyond the end of its row is NaN, and an empty one "".
        A format that stores types, such as Parquet, keeps them.
    is_native_number : DataFrame
        True where a workbook stores a number and not text, so its decimal mark is unambiguous.
    """

    cells: pd.DataFrame
    is_native_number: pd.DataFrame = field(default_factory=pd.DataFrame)
