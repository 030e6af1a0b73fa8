"""Files that a command writes."""

import contextlib
import errno
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from skode._writing import written_whole

if TYPE_CHECKING:
    import pandas as pd

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check_destinations(source: Path | None, table: Path | None, picture: Path | None) -> None:
    """Refuse, before any work is done, what could not or must not be written."""
    taken = [source.resolve()] if source else []
    for path in filter(None, (table, picture)):
        if path.resolve() in taken:
            raise ValueError(f"{path} is already used by this command. Write to another file.")
        if path.is_dir():
            raise ValueError(f"{path} is a folder. Name a file to write.")
        if not path.parent.is_dir():
            raise FileNotFoundError(errno.ENOENT, "No such folder", str(path.parent))
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise PermissionError(errno.EACCES, "Cannot be written", str(path))
        taken.append(path.resolve())
    if picture and picture.suffix.lower() not in _PICTURES:
        raise ValueError(f"{picture} must end in one of {', '.join(_PICTURES)}.")


def write_csv(table: "pd.DataFrame", path: Path | None, *, index: bool) -> None:
    """To standard output if there is no path."""
    with written_whole(path) if path else contextlib.nullcontext(sys.stdout) as destination:
        table.to_csv(destination, index=index, lineterminator="\n")
