"""Atomic writes: a file is written whole or not at all."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """A path to write to, which replaces `path` only once the block has ended without an error.

    A file that is replaced keeps its permissions, and its owner and group where that is allowed.
    """
    if path.exists() and not path.is_file():
        yield path
        return
    path = path.resolve()
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        if path.exists():
            draft.touch(0o600)  # Until it is whole, no one else may read it.
        yield draft
        if path.exists():
            _copy_access(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _copy_access(source: Path, target: Path) -> None:
    if hasattr(os, "chown"):
        status = source.stat()
        for owner in ((-1, status.st_gid), (status.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.chown(target, *owner)
    with contextlib.suppress(OSError):  # Some file systems have no modes.
        shutil.copymode(source, target)
