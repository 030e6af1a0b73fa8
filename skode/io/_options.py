"""The options for reading a file. No heavy library is imported, so `skode --help` stays fast."""

import codecs
import zoneinfo
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from skode._checks import check_choice, check_count, check_positive
from skode.io._names import find_name

MAX_MEGABYTES, MAX_COLUMNS = 1000, 10_000

Names = str | Sequence[str]


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read_table`. Those left as None are inferred from the file."""

    time: Names | None = None
    series: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header_row: int | None = None
    first_row: int | None = None
    last_row: int | None = None
    date_order: str | None = None
    time_format: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    missing: Names | None = None
    text: Names | None = None
    numbers: Names | None = None
    unpivot: bool = False
    max_megabytes: float = MAX_MEGABYTES
    max_columns: int = MAX_COLUMNS

    def __post_init__(self) -> None:
        for name, choices in (("date_order", ("dmy", "mdy", "ymd")), ("decimal", (".", ","))):
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), choices)
        for name, least in (("header_row", 0), ("first_row", 1), ("last_row", 1)):
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name), least)
        check_choice("unpivot", self.unpivot, (False, True))
        check_positive("max_megabytes", self.max_megabytes)
        check_count("max_columns", self.max_columns)
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.timezone is not None:
            _check_timezone(self.timezone)

    @property
    def max_bytes(self) -> int:
        return int(self.max_megabytes * 1e6)

    def check_size(self, n_bytes: int, subject: str = "Unpacked, the file") -> None:
        if n_bytes > self.max_bytes:
            raise ValueError(
                f"{subject} is over the limit of {self.max_megabytes:g} MB. Raise it "
                f"with {option('max_megabytes')}."
            )

    def check_shape(self, n_rows: int, n_columns: int) -> None:
        """Even an empty cell takes memory, so a sparse sheet can be over the limit."""
        if n_columns > self.max_columns:
            raise ValueError(
                f"The file has {n_columns:,} columns or more, over the limit of "
                f"{self.max_columns:,}. Raise it with {option('max_columns')}."
            )
        table = f"At 8 bytes a cell, a table of {n_rows:,} rows and {n_columns:,} columns"
        self.check_size(8 * n_rows * n_columns, table)


@dataclass(frozen=True)
class Selection:
    """What a command needs of a file. The time and the series are always read."""

    use: Sequence[str] | None = None  # the only other columns to read
    drop: Sequence[str] | None = None
    keep_text: bool = False  # of every cell, beside its value

    def including(self, *names: str) -> Self:
        return replace(self, use=self.use and [*self.use, *names])

    def unused(self, names: Sequence[str], always: set[str | None]) -> set[str]:
        dropped = {find_name(name, names) for name in self.drop or []}
        if needed := dropped & always:
            raise ValueError(f"{needed.pop()!r} is the time or the series, and cannot be dropped.")
        used = {find_name(name, names) for name in self.use} if self.use else set(names)
        return dropped | (set(names) - always - used)


def option(name: str) -> str:
    """An option's flag and its Python keyword, for a message."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"


def _check_encoding(name: str) -> None:
    try:
        "".encode(codecs.lookup(name).name)
    except LookupError as error:
        raise ValueError(
            f"encoding={name!r} is not known. Give one such as 'utf-8' or 'cp1250'."
        ) from error


def _check_timezone(name: str) -> None:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        raise ValueError(
            f"timezone={name!r} is not known. Give one such as 'UTC' or 'Europe/Berlin'."
        ) from error
