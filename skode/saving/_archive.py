"""save and load. A file is a zip archive of `model.json` and `arrays.safetensors`."""

import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any

import safetensors.numpy

from skode._writing import atomic_write
from skode.saving import _versions
from skode.saving._graph import Reader, Writer
from skode.saving._shapes import check_shapes
from skode.saving._table import is_model

_DOCUMENT, _ARRAYS = "model.json", "arrays.safetensors"
# An archive starts with the header of its first member, which ends in that member's name.
_ZIP_MAGIC, _NAME_AT = b"PK\x03\x04", 30


def save(model: Any, path: str | os.PathLike[str]) -> None:
    """Write a model to a file that holds no code, and that every later release opens.

    The file holds the history that the model was fitted on. If the save is interrupted, an earlier
    file at `path` stays whole.

    Parameters
    ----------
    model : one of skode's estimators, adapters or baselines, or a Pipeline of them
    path : str or path
        By custom it ends in `.skode`.

    Raises
    ------
    TypeError
        If the model holds code of your own or of another library, such as a field, a callback or
        a foreign estimator. Use pickle for such a model.

    Examples
    --------
    >>> import pandas as pd, pathlib, tempfile
    >>> from skode.baselines import Persistence
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "model.skode")
    ...     save(Persistence().fit(pd.Series([1.0, 2.0, 3.0])), path)
    ...     load(path).predict([1, 2]).tolist()
    [3.0, 3.0]
    """
    content = _packed(model)
    with atomic_write(Path(path)) as draft:
        draft.write_bytes(content)


def load(path: str | os.PathLike[str]) -> Any:
    """The model that `save` wrote. No code from the file is run.

    A model that was trained on a device which this machine lacks opens on the CPU.

    Raises
    ------
    ValueError
        If the file is cut short, damaged, no saved model, or from a newer release.
    """
    name = repr(os.fspath(path))
    with Path(path).open("rb") as file:
        head = file.read(_NAME_AT + len(_DOCUMENT))
        if not (head.startswith(_ZIP_MAGIC) and _DOCUMENT.encode().startswith(head[_NAME_AT:])):
            raise ValueError(f"{name} is not a model that skode.save wrote.")
        content = head + file.read()
    try:
        return _unpacked(content)
    except _versions.NewerFormat as error:
        raise ValueError(f"{name} {error}") from None
    except (ImportError, MemoryError):
        raise
    # Each library that rebuilds a part has its own errors for content that makes no sense.
    except Exception as error:
        raise ValueError(
            f"{name} is cut short or damaged ({str(error)[:200] or type(error).__name__}). Copy "
            "it again, or save the model anew. If a newer release saved it, upgrade skode."
        ) from error


def _packed(model: Any) -> bytes:
    if not is_model(model):
        raise TypeError(
            f"save takes one of skode's estimators, adapters or baselines, or a Pipeline of them, "
            f"but got {type(model).__name__}. Use pickle for it."
        )
    writer = Writer()
    root = writer.write(model, type(model).__name__)
    document = {"format": _versions.current(), "model": root, "objects": writer.objects}
    members = {
        _DOCUMENT: json.dumps(document, allow_nan=False, separators=(",", ":")).encode(),
        _ARRAYS: safetensors.numpy.save(writer.arrays),
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for member, data in members.items():
            # With no date in it, the same model gives the same bytes.
            archive.writestr(zipfile.ZipInfo(member), data)
    # A file that will not open must be found now, while the model is still in memory.
    try:
        _unpacked(content.getvalue())
    except (TypeError, ValueError, RuntimeError) as error:
        raise TypeError(
            f"This {type(model).__name__} would not open again ({error}). Use pickle for it."
        ) from error
    return content.getvalue()


def _unpacked(content: bytes) -> Any:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        document = json.loads(_member(archive, _DOCUMENT))
        _versions.check(document["format"])
        arrays = safetensors.numpy.load(_member(archive, _ARRAYS))
    _versions.migrate(document, arrays)
    reader = Reader(document["objects"], arrays, len(content))
    model = reader.read(document["model"])
    if not is_model(model):
        raise ValueError(f"it holds a {type(model).__name__} and no model")
    check_shapes(reader.built)
    return model


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    """Compression is refused, since it would let a small file fill the memory."""
    if archive.getinfo(name).compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{name} is compressed")
    return archive.read(name)
