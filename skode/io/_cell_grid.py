"""A file's cells, before their types are known."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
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
    text_columns : frozenset
        The columns whose digits the file marks as text, by writing ="00123".
    """

    cells: pd.DataFrame
    is_native_number: pd.DataFrame = field(default_factory=pd.DataFrame)
    text_columns: frozenset[Hashable] = frozenset()

    def named(self, rows: pd.DataFrame, names: Mapping[int, str]) -> Self:
        """The grid of these of its rows, with only the columns that have a name."""
        kept = rows if len(names) == rows.shape[1] else rows[list(names)]
        return type(self)(
            kept.set_axis(list(names.values()), axis=1),
            self.is_native_number.filter(names).rename(columns=names),
            frozenset(name for k, name in names.items() if k in self.text_columns),
        )

    def is_native(self, name: str) -> np.ndarray:
        """(rows,) `is_native_number` for the rows of `cells`."""
        if name not in self.is_native_number:
            return np.zeros(len(self.cells), bool)
        flags = self.is_native_number[name]
        is_aligned = flags.index.equals(self.cells.index)
        return np.asarray(flags if is_aligned else flags[self.cells.index], bool)
