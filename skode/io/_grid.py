"""A file's cells, before anything is known of their meaning."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False)
class Grid:
    """Both frames are indexed by the row's number, from 1 as in a spreadsheet.

    Attributes
    ----------
    cells : DataFrame
        Text without spaces around it. A cell beyond the end of its row is NaN, and an empty one "".
    stored : DataFrame
        True where a workbook holds a number as such, so that no decimal mark is in doubt.
    """

    cells: pd.DataFrame
    stored: pd.DataFrame = field(default_factory=pd.DataFrame)
