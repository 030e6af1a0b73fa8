"""Decompress a file. The format is detected from its content, not from its name."""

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
from skode.io._options import ReadOptions
from skode.io._parse_report import ParseReport

_CHUNK_BYTES, _MAX_LAYERS = 2**22, 3
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_CORRUPTION_ERRORS = (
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


def read_decompressed(path: Path, options: ReadOptions, report: ParseReport) -> bytes:
    with path.open("rb") as stream:
        options.check_size(size := path.stat().st_size)
        # A pipe has no size, and a file may have grown.
        data = stream.read(size) + _read_within_limit(stream, options)
    layers: list[str] = []
    with catch_corruption():
        while len(layers) < _MAX_LAYERS and (name := _detect_format(data)):
            with _FORMATS[name][1](io.BytesIO(data)) as stream:
                data = _read_within_limit(stream, options)
            layers.append(name)
    if layers:
        report.facts["Packing"] = ", ".join(layers)
    return data


def is_workbook(data: bytes) -> bool:
    if not data.startswith(b"PK\3\4"):
        return data.startswith(_XLS_MAGIC)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


@contextlib.contextmanager
def catch_corruption(*others: type[Exception]) -> Iterator[None]:
    """Raise the libraries' errors about a corrupt file as one ValueError."""
    try:
        yield
    except MemoryError:  # Arrow's is also an ArrowException.
        raise
    except (*_CORRUPTION_ERRORS, *others) as error:
        raise ValueError(
            f"The file is damaged, cut short or locked ({error}). Export it again."
        ) from error


def _read_within_limit(stream: Any, options: ReadOptions) -> bytes:
    data = io.BytesIO()
    for chunk in iter(functools.partial(stream.read, _CHUNK_BYTES), b""):
        data.write(chunk)
        options.check_size(data.tell())
    return data.getvalue()


def _detect_format(data: bytes) -> str | None:
    found = (name for name, (magic, _) in _FORMATS.items() if re.match(magic, data, re.DOTALL))
    return None if is_workbook(data) else next(found, None)


def _open_zip(stream: io.BytesIO) -> Any:
    archive = zipfile.ZipFile(stream)
    names = [name for name in archive.namelist() if not name.endswith("/")]
    return archive.open(_single_file(names))


@contextlib.contextmanager
def _open_tar(stream: io.BytesIO) -> Iterator[Any]:
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        names = [member.name for member in archive if member.isfile()]
        yield archive.extractfile(_single_file(names))


def _single_file(names: list[str]) -> str:
    """The one file of an archive, ignoring the hidden ones that macOS adds."""
    names = [name for name in names if not PurePosixPath(name).name.startswith(".")]
    if len(names) != 1:
        raise ValueError(
            f"The archive must hold one file, but it has {listing(names)}. Unpack the one to read."
        )
    return names[0]


_FORMATS: dict[str, tuple[bytes, Callable[[io.BytesIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd", functools.partial(pa.CompressedInputStream, compression="zstd")),
    "zip": (rb"PK\x03\x04", _open_zip),
    "tar": (rb".{257}ustar(\x0000|  \x00)", _open_tar),
}
