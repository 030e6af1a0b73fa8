"""The bytes of a file, out of any compression. Its content says what it is, and not its name."""

import bz2
import contextlib
import functools
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from skode._checks import listing
from skode.io._account import Account
from skode.io._options import Options

_CHUNK, _MAX_LAYERS = 2**22, 3
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,  # how zipfile reports a password, or a method that it lacks
    UnicodeError,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    pa.ArrowException,
)


def unpacked(path: Path, options: Options, account: Account) -> bytes:
    with path.open("rb") as stream:
        options.check_size(path.stat().st_size)
        data = _within_limit(stream, options)
    layers: list[str] = []
    with damage_reported():
        while len(layers) < _MAX_LAYERS and (name := _packing_of(data)):
            with _PACKINGS[name][1](io.BytesIO(data)) as stream:
                data = _within_limit(stream, options)
            layers.append(name)
    if layers:
        account.facts["Packing"] = ", ".join(layers)
    return data


def is_workbook(data: bytes) -> bool:
    if not data.startswith(b"PK\3\4"):
        return data.startswith(_OLD_WORKBOOK)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


@contextlib.contextmanager
def damage_reported(*others: type[Exception]) -> Iterator[None]:
    """Turn the many errors of the libraries that unpack into one."""
    try:
        yield
    except (*_DAMAGE, *others) as error:
        raise ValueError(
            f"The file is damaged, cut short or locked ({error}). Export it again."
        ) from error


def _within_limit(stream: Any, options: Options) -> bytes:
    data = io.BytesIO()
    for chunk in iter(functools.partial(stream.read, _CHUNK), b""):
        data.write(chunk)
        options.check_size(data.tell())
    return data.getvalue()


def _packing_of(data: bytes) -> str | None:
    found = (name for name, (mark, _) in _PACKINGS.items() if re.match(mark, data, re.DOTALL))
    return None if is_workbook(data) else next(found, None)


def _open_zip(stream: io.BytesIO) -> Any:
    archive = zipfile.ZipFile(stream)
    return archive.open(_only([name for name in archive.namelist() if not name.endswith("/")]))


@contextlib.contextmanager
def _open_tar(stream: io.BytesIO) -> Iterator[Any]:
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        yield archive.extractfile(_only([member.name for member in archive if member.isfile()]))


def _only(names: list[str]) -> str:
    """The one file of an archive, beside the hidden ones that macOS adds."""
    names = [name for name in names if not PurePosixPath(name).name.startswith(".")]
    if len(names) != 1:
        raise ValueError(
            f"The archive must hold one file, but it has {listing(names)}. Unpack the one to read."
        )
    return names[0]


_PACKINGS: dict[str, tuple[bytes, Callable[[io.BytesIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd", functools.partial(pa.CompressedInputStream, compression="zstd")),
    "zip": (rb"PK\x03\x04", _open_zip),
    "tar": (rb".{257}ustar(\x0000|  \x00)", _open_tar),
}
