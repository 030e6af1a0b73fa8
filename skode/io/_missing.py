"""Missing values: the usual markers, and the words and codes that mean none among numbers."""

import contextlib
import shlex
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from skode._checks import as_list, listing
from skode.data._missing_codes import Code, find_codes
from skode.io._options import Names, option
from skode.io._parse_report import ParseReport
from skode.io._text import ends_in_digit, is_filled, matches, to_arrow, to_mask, without

_MARKERS = (
    *("-", "--", "---", "\u2013", "\u2014", ".", "..", "?"),
    *("n/a", "n.a.", "na", "<na>", "nan", "nat", "null", "none", "missing", "\\n"),
    *("#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"),
)
# Missing only in a column of numbers. Words that may stand for a value, such as "low", are not.
_WORDS = (
    r"un(?:available|known|defined)|not[ _]?(?:available|applicable|measured|recorded|reported)"
    r"|no[ _-]?(?:data|value|reading|signal|record)|invalid|offline|disconnected|error|bad|void"
    r"|n[/.] ?[adev]\.?|nd|k\. ?a\.?|m|mm|:|\.{3,}|-{4,}|\*+|/+|#+"
    r"|unbekannt|ungültig|nicht verfügbar|keine? (?:daten|wert|angabe)|fehlt|onbekend"
    r"|inconnu|indisponible|manquant|no[nt]? disponib(?:le|ile)|desconocido|sin datos?"
)
_MAX_WARNED_COLUMNS = 8


def is_missing(cells: pd.Series, words: Names | None) -> np.ndarray:
    """Which cells are missing values: the empty ones, and `words` or else the usual markers."""
    marks = _MARKERS if words is None else [str(word).strip().lower() for word in as_list(words)]
    array = to_arrow(cells)
    may_be = ~ends_in_digit(array) | any(mark[-1:].isdigit() for mark in marks)
    if may_be.any():
        lower = compute.utf8_lower(array if may_be.all() else array.filter(may_be))
        may_be[may_be] = to_mask(compute.is_in(lower, pa.array([None, "", *marks], array.type)))
    return may_be


def may_be_a_label(cells: pd.Series) -> np.ndarray:
    """Words that a text column keeps, such as Na or none. NA, NaN and null are still missing."""
    return matches(cells, "[a-z]+") & ~matches(cells, "(?-i:NA|NaN|nan|NaT|null|NULL)")


def is_missing_word(cells: pd.Series) -> np.ndarray:
    return matches(cells, _WORDS)


@dataclass(frozen=True)
class MissingValues:
    """Removes a file's missing values, and counts them for the report."""

    given: Names | None  # by the user, in place of the usual markers, words and codes
    counts: Counter[str] = field(default_factory=Counter)
    inferred: dict[str, list[str]] = field(default_factory=dict)  # the columns, by word or code
    doubts: dict[str, list[Code]] = field(default_factory=dict)  # by column

    def remove(self, cells: pd.Series, mask: np.ndarray, *, is_inferred: bool = False) -> pd.Series:
        if mask.any() and (is_marked := mask & is_filled(cells)).any():
            for found in compute.value_counts(to_arrow(cells).filter(is_marked)).to_pylist():
                self.counts[found["values"]] += found["counts"]
                if is_inferred:
                    self.inferred.setdefault(found["values"], []).append(str(cells.name))
        return without(cells, mask)

    def remove_codes(self, numbers: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The columns that have codes, with NaN in their place.

        A code that is certain in one column is also taken as one where it is only far.
        """
        changed = {name: self._without_given(values) for name, values in numbers.items()}
        if self.given is None or any(as_list(self.given)):
            found = {name: find_codes(values) for name, values in changed.items()}
            certain = {code.written for each in found.values() for code in each if code.is_certain}
            for name, codes in found.items():
                for code in codes:
                    if self.given is None and code.is_far and code.written in certain:
                        changed[name] = self._without(changed[name], code.value, code.written)
                        self.inferred.setdefault(code.written, []).append(name)
                    else:
                        self.doubts.setdefault(name, []).append(code)
        return {name: values for name, values in changed.items() if values is not numbers[name]}

    def write_to(self, report: ParseReport) -> None:
        if self.counts:
            counts = self.counts.items()
            report.facts["Read as missing"] = ", ".join(f"{w!r} ({n:,})" for w, n in counts)
        if self.inferred:
            found = [f"{word!r} in {listing(names)}" for word, names in self.inferred.items()]
            report.warnings.append(
                f"Read as missing: {'; '.join(found)}. If that is wrong, list what does mean no "
                f"value with {option('missing')}, or give it an empty text."
            )
        for name, codes in list(self.doubts.items())[:_MAX_WARNED_COLUMNS]:
            found = [f"{c.written} in {c.count:,} row{'s' * (c.count > 1)}" for c in codes]
            words = [*(code.written for code in codes), *self.counts]
            report.warnings.append(
                f"Column {name!r} holds {' and '.join(found)}, which may be a code for a missing "
                f"value, but was kept as a number. If it is a code, give "
                f"{' '.join(f'--missing={shlex.quote(word)}' for word in words)} "
                f"(missing={words} in Python)."
            )
        if others := list(self.doubts)[_MAX_WARNED_COLUMNS:]:
            report.warnings.append(f"The same goes for {listing(others)}.")

    def _without_given(self, values: np.ndarray) -> np.ndarray:
        for word in map(str, as_list(self.given)):
            # In -9,999 the comma may set apart thousands, so that text must match as it is.
            with contextlib.suppress(ValueError):
                is_grouped = len(word.partition(",")[2]) == 3
                number = float(word if is_grouped else word.replace(",", "."))
                values = self._without(values, number, word)
        return values

    def _without(self, values: np.ndarray, code: float, written: str) -> np.ndarray:
        with np.errstate(over="ignore"):
            is_code = values == code
        if not is_code.any():
            return values
        self.counts[written] += int(is_code.sum())
        return np.where(is_code, np.nan, values)
