"""The versions of the format, and the migration from each to the next."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skode.saving.legacy import _format_1

Migration = Callable[[dict[str, Any], dict[str, np.ndarray]], None]

# The first rewrites the document and the arrays of format 1, in place, as those of format 2, and so
# on. Adding one raises the format that `save` writes.
MIGRATIONS: list[Migration] = [_format_1.migrate]


class NewerFormat(Exception):
    """The file is valid, but this release does not know its format."""


def current() -> int:
    return 1 + len(MIGRATIONS)


def check(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f"its format is {version!r}")
    if version > current():
        raise NewerFormat(
            f"has format {version}, from a newer release of skode; this one reads up to format "
            f"{current()}. Upgrade skode."
        )


def migrate(document: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    for migration in MIGRATIONS[document["format"] - 1 :]:
        migration(document, arrays)
