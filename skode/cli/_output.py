"""Check output paths, and write CSV files, tables and messages."""

import errno
import functools
import io
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from skode._writing import atomic_write

if TYPE_CHECKING:
    import pandas as pd

_IMAGE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_FORMULA = r"\s*[-=+@\t\r].*"
_NUMBER = r"[-+](?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf)?"


def check_destinations(
    inputs: Sequence[Path | None], outputs: Sequence[Path | None], image: Path | None = None
) -> None:
    """Refuse, before any work is done, a path that is unwritable or that the command also uses."""
    taken = list(filter(None, inputs))
    for path in filter(None, (*outputs, image)):
        if any(_is_same_file(path, other) for other in taken):
            raise ValueError(f"{path} is already used by this command. Write to another file.")
        if path.is_dir():
            raise ValueError(f"{path} is a folder. Name a file to write.")
        if not path.parent.is_dir():
            raise FileNotFoundError(errno.ENOENT, "No such folder", str(path.parent))
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise PermissionError(errno.EACCES, "Cannot be written", str(path))
        taken.append(path)
    if image and image.suffix.lower() not in _IMAGE_SUFFIXES:
        raise ValueError(f"{image} must end in one of {', '.join(_IMAGE_SUFFIXES)}.")


def write_csv(table: "pd.DataFrame", path: Path | None) -> None:
    """Without the index, and to standard output if there is no path."""
    import pandas as pd

    columns = [_escape_formulas(column) for _, column in table.items()]
    header = _escape_formulas(pd.Series(table.columns, dtype=object)).tolist()
    escaped = pd.concat(columns, axis=1)
    write = functools.partial(escaped.to_csv, header=header, index=False, lineterminator="\n")
    if path is None:
        _print_losslessly(write())
        return
    with atomic_write(path) as draft:
        write(draft)


def escape_what_streams_cannot_encode() -> None:
    """Print a character that a code page lacks as its number, and do not fail."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
            stream.reconfigure(errors="backslashreplace")


def print_facts(facts: Mapping[str, str], stream: TextIO) -> None:
    width = max(len(one_line(label)) for label in facts)
    for label, text in facts.items():
        print(f"{one_line(label):{width}}  {one_line(text)}", file=stream)


def print_table(table: "pd.DataFrame", stream: TextIO) -> None:
    shown = table.rename(index=one_line).rename_axis(None)
    print(shown.to_string(na_rep="-", float_format="{:.4g}".format, col_space=10), file=stream)
    stream.flush()


def print_note(text: str) -> None:
    print(f"skode: {one_line(text)}\n", end="", file=sys.stderr, flush=True)


def one_line(text: object) -> str:
    """The text on one line, without control characters, which a terminal would interpret."""
    return "".join(filter(str.isprintable, " ".join(str(text).split())))


def _print_losslessly(text: str) -> None:
    """In the encoding of standard output if that has every character, and otherwise in UTF-8."""
    try:
        text.encode(sys.stdout.encoding or "utf-8")
    except UnicodeEncodeError as error:
        lacking = error.object[error.start]
        print_note(f"The output is in UTF-8, as {sys.stdout.encoding} has no {lacking!r}.")
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
    else:
        sys.stdout.write(text)


def _escape_formulas(column: "pd.Series") -> "pd.Series":
    """An apostrophe keeps a spreadsheet from running text that starts like a formula."""
    from skode.io._text import TEXT, matches

    if column.dtype.kind != "O":
        return column
    text = column.astype(TEXT)
    is_formula = matches(text, f"(?s){_FORMULA}") & ~matches(text, _NUMBER)
    return text.mask(is_formula, "'" + text)


def _is_same_file(path: Path, other: Path) -> bool:
    """True also for two names of one file, as on a file system that ignores letter case."""
    if path.exists() and other.exists():
        return path.samefile(other)
    return path.resolve() == other.resolve()
