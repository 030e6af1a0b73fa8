"""Other ways to write a cell's digits: in full width, or as the formula ="00123"."""

import re
import unicodedata

import pandas as pd

from skode.io._text import is_filled, matches

# Full-width digits and punctuation, in a cell that has no word.
_FULL_WIDTH = "[\uff01-\uff20]"
_NO_WORD = "[ -@TZ\u3000\u2212\uff01-\uff20\uff34\uff3a]*"
_WIDE_NUMBER = f"{_NO_WORD}{_FULL_WIDTH}{_NO_WORD}"


def to_half_width(cell: str) -> str:
    """A number or a time in ASCII. A label keeps its spelling."""
    is_number = not cell.isascii() and re.fullmatch(_NO_WORD, cell) and re.search(_FULL_WIDTH, cell)
    return unicodedata.normalize("NFKC", cell) if is_number else cell


def column_to_half_width(cells: pd.Series) -> pd.Series:
    is_wide = matches(cells, _WIDE_NUMBER)
    return cells.mask(is_wide, cells[is_wide].map(to_half_width)) if is_wide.any() else cells


def without_formulas(cells: pd.Series) -> tuple[pd.Series, bool]:
    """The cells with x for ="x", and whether most are digits that this marks as text."""
    is_id = matches(cells, r'="\d+"')
    plain = cells.str.replace(r'^="\s*([^"]*?)\s*"$', r"\1", regex=True)
    return plain, bool(is_id.any() and 2 * is_id.sum() >= is_filled(plain).sum())
