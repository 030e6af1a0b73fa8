"""Numba compilation with a cache on disk."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# "contract" allows fused multiply-adds and nothing else, so a NaN still reaches the caller.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "nogil": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk where that is possible.

    Numba tries the package's folder and then the user's cache folder. If neither can be written,
    each process compiles anew.
    """
    # Numba sees edits to the kernel's own file only. Its cache files are named after the function,
    # so a digest in that name retires them when a routine in a neighbouring file changes.
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:
        return numba.njit(function, **_OPTIONS)


def routine(function: Function) -> Function:
    """Make a function callable from kernels. To Python it stays as it is."""
    return numba.extending.register_jitable(**_OPTIONS)(function)


@functools.cache
def _digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:8]
